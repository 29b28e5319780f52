/** The engine's `FileStorage`: calls of lua/files.lua, and the Redis Stream that holds the chunks of a version. */

import { type Client, onPrimary } from '../redis/client.js'
import { replyCode } from '../redis/errors.js'
import type { Deadline } from '../scheduling/deadline.js'
import { randomToken } from '../schema/values/ids.js'
import type { FilePreconditions, FileRecord, FileResult, FileStorage, FileVersion } from './engine.js'
import type { Table } from './table.js'

/**
 * With its entry's overhead it still fits an allocation of 128 KiB. Larger chunks save round trips, but raise the
 * peak memory of a process that streams them. Smaller ones hardly lower it.
 */
export const CHUNK_BYTES = 128 * 1024 - 256

const STEP_SCRIPTS = {
  list: 'listFiles',
  begin: 'holdFile',
  hold: 'holdFile',
  release: 'holdFile',
  commit: 'changeFile',
  remove: 'changeFile',
} as const

const FAILURES = { missing: 'no_item', absent: 'no_file', gone: 'no_version', changed: 'changed' } as const

interface FileReply extends Pick<FileResult, 'upload' | 'replaced'> {
  readonly refused?: keyof typeof FAILURES
  /** Names and their records, in one list. */
  readonly records?: readonly string[]
}

async function runStep(
  table: Table,
  deadline: Deadline,
  step: keyof typeof STEP_SCRIPTS,
  { dependsOn, ...fields }: FilePreconditions & Record<string, unknown>,
): Promise<FileResult> {
  const request = { step, lease: String(table.tuning.lease), witnesses: dependsOn, ...fields }
  const [head] = await table.run<FileReply>(deadline, STEP_SCRIPTS[step], table.catalogue, request)
  const { refused, records = [], upload, replaced } = head
  const files = new Map<string, FileRecord>()
  for (let i = 0; i < records.length; i += 2)
    files.set(records[i] as string, JSON.parse(records[i + 1] as string))
  return { failure: refused && FAILURES[refused], files, upload, replaced }
}

function fileVersionOf(table: Table, id: string, version: string, name?: string): FileVersion {
  const { connection, keys } = table
  const key = `${keys.base}c:${version}:${id}`
  const common = { id, version, hold: `${version} ${randomToken()} ${name ?? ''}` }
  return {
    async begin(deadline, contentType, preconditions) {
      await table.restoreIfLost()
      return runStep(table, deadline, 'begin', { ...common, name, contentType, ...preconditions })
    },

    // An entry's id is the position at which it ends, so a chunk cannot be added twice.
    append(deadline, at, bytes) {
      const add = (client: Client): Promise<boolean> =>
        client.xadd(key, 'NOMKSTREAM', `${at + bytes.length}-0`, 'bytes', bytes).then(
          (entryId) => entryId !== null,
          (error: unknown) => {
            if (replyCode(error) === 'ERR' && String(error).includes('equal or smaller')) return true
            throw error
          },
        )
      return table.retryWhenFull(() => connection.send(deadline, add, { keys, bytes: bytes.length }))
    },

    commit(deadline, record, chunks, preconditions) {
      const file = { name, record: JSON.stringify(record), size: String(record.size), chunks }
      return runStep(table, deadline, 'commit', { ...common, ...file, ...preconditions })
    },

    lease: async (deadline) => !(await runStep(table, deadline, 'hold', common)).failure,

    // A lease that cannot be released now expires by itself.
    async release(abort = false) {
      const deadline: Deadline = { ...connection.deadline(), noRetry: true }
      await runStep(table, deadline, 'release', { ...common, abort }).catch(() => undefined)
    },

    async read(deadline, position, count) {
      const entries = (await connection.send(
        deadline,
        (client) => onPrimary(client).callBuffer('xrange', key, `${position}-2`, '+', 'COUNT', count),
        { keys },
      )) as [Buffer, [Buffer, Buffer]][]
      return entries.map(([entryId, [, value]]) => {
        const [end, sequence] = String(entryId).split('-')
        return sequence === '0'
          ? { at: Number(end) - value.length, bytes: value }
          : { at: Number(String(value)), bytes: undefined }
      })
    },

    progress: async (deadline) => Number(await connection.read(deadline, 'xlen', [key], { keys })),
  }
}

export function fileStorageOf(table: Table): FileStorage {
  return {
    chunkBytes: CHUNK_BYTES,
    get leaseTime() {
      return table.tuning.lease
    },
    list: (deadline, id, options) => runStep(table, deadline, 'list', { id, ...options }),
    delete: (deadline, id, name, preconditions) =>
      runStep(table, deadline, 'remove', { id, name, ...preconditions }),
    version: (id, version, name) => fileVersionOf(table, id, version, name),
  }
}
