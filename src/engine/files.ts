/** The files of one item in Redis: the steps of lua/files.lua, and the chunks of a version. */

import type { Client } from '../redis/client.js'
import { replyCode } from '../redis/errors.js'
import { onPrimary } from '../redis/primary-reads.js'
import type { Deadline } from '../scheduling/deadline.js'
import { randomToken } from '../schema/ids.js'
import type { Table } from './table.js'

/**
 * With its entry's overhead it still fits an allocation of 128 KiB. Larger chunks save round trips, but raise the
 * peak memory of a process that streams them. Smaller ones hardly lower it.
 */
export const CHUNK_BYTES = 128 * 1024 - 256

/** As it is stored. */
export interface FileRecord {
  /** New at every write, and rising with time. */
  readonly version: string
  readonly size: number
  readonly contentType: string
  /** In milliseconds. */
  readonly modified: number
}

export interface FileOutcome {
  readonly refused?: 'missing' | 'absent' | 'gone' | 'changed'
  readonly records?: readonly string[]
  readonly upload?: Pick<FileRecord, 'version' | 'contentType'>
  readonly replaced?: boolean
}

/** Some bytes and where they begin; without bytes, the end of the file. */
export interface Chunk {
  readonly at: number
  readonly bytes: Buffer | undefined
}

const SCRIPTS = {
  list: 'listFiles',
  begin: 'holdFile',
  hold: 'holdFile',
  release: 'holdFile',
  commit: 'changeFile',
  remove: 'changeFile',
} as const

export async function fileStep(
  table: Table,
  deadline: Deadline,
  step: keyof typeof SCRIPTS,
  request: { readonly id: string } & Record<string, unknown>,
): Promise<FileOutcome> {
  const whole = { step, lease: String(table.tuning.lease), ...request }
  return (await table.run<FileOutcome>(deadline, SCRIPTS[step], table.catalogue, whole))[0]
}

export function recordsOf({ records = [] }: FileOutcome): Map<string, FileRecord> {
  const byName = new Map<string, FileRecord>()
  for (let i = 0; i < records.length; i += 2)
    byName.set(records[i] as string, JSON.parse(records[i + 1] as string))
  return byName
}

/** One upload's or one download's access to a version. */
export class Version {
  readonly table: Table
  readonly #key: string
  readonly #request: { id: string; version: string; hold: string }

  /** `upload` is the file's name, for the one who writes it. */
  constructor(table: Table, id: string, version: string, upload = '') {
    this.table = table
    this.#key = `${table.keys.base}c:${version}:${id}`
    this.#request = { id, version, hold: `${version} ${randomToken()} ${upload}` }
  }

  step(deadline: Deadline, step: 'begin' | 'hold' | 'commit', more: object = {}): Promise<FileOutcome> {
    return fileStep(this.table, deadline, step, { ...this.#request, ...more })
  }

  /** A hold that cannot be released now lapses by itself. `abort` drops an upload even if it has readers. */
  async release(abort = false): Promise<void> {
    const deadline: Deadline = { ...this.table.connection.deadline(), once: true }
    await fileStep(this.table, deadline, 'release', { ...this.#request, abort }).catch(() => undefined)
  }

  /** Gives false if the version is gone. An entry's id is where it ends, so a chunk cannot land twice. */
  append(deadline: Deadline, at: number, bytes: Buffer): Promise<boolean> {
    const add = (client: Client): Promise<boolean> =>
      client.xadd(this.#key, 'NOMKSTREAM', `${at + bytes.length}-0`, 'bytes', bytes).then(
        (id) => id !== null,
        (error: unknown) => {
          if (replyCode(error) === 'ERR' && String(error).includes('equal or smaller')) return true
          throw error
        },
      )
    const { connection, keys } = this.table
    return this.table.makingRoom(() => connection.send(deadline, add, { keys, bytes: bytes.length }))
  }

  /** Rises with each chunk, and is 0 once the version is gone. */
  async entries(deadline: Deadline): Promise<number> {
    const { connection, keys } = this.table
    return Number(
      await connection.send(deadline, (client) => onPrimary(client).call('xlen', this.#key), { keys }),
    )
  }

  /** Up to `count` chunks, from the one that holds the byte at `position`. */
  async chunks(deadline: Deadline, position: number, count: number): Promise<Chunk[]> {
    const entries = (await this.table.connection.send(
      deadline,
      (client) => onPrimary(client).callBuffer('xrange', this.#key, `${position}-2`, '+', 'COUNT', count),
      { keys: this.table.keys },
    )) as [Buffer, [Buffer, Buffer]][]
    return entries.map(([id, [, value]]) => {
      const [end, sequence] = String(id).split('-')
      return sequence === '0'
        ? { at: Number(end) - value.length, bytes: value }
        : { at: Number(String(value)), bytes: undefined }
    })
  }
}
