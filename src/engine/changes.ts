/** The engine's `ChangeLog`: reads the Redis Stream that lua/lib/feed.lua appends to. */

import type { Connection } from '../redis/connection.js'
import type { Deadline } from '../scheduling/deadline.js'
import type { Model } from '../schema/model/model.js'
import type { Doc } from '../schema/values/documents.js'
import type { ChangeLog, ChangeRecord, FeedPosition, FeedReader } from './engine.js'
import { itemOfHash, modelFields } from './format/rows.js'
import { parseStored } from './scripts/messages.js'
import type { Table } from './table.js'

type StreamEntry = [id: string, fields: string[]]

/** A blocking read cannot be limited in bytes, and one entry can hold two versions of the largest item. */
const ENTRIES_PER_WAIT = 4
const ENTRIES_PER_READ = 256

function startOf(epoch: number): FeedPosition {
  return { epoch, count: 0, digest: '0' }
}

export class TableChangeLog implements ChangeLog {
  readonly key: string

  constructor(
    private readonly model: Model,
    private readonly table: Table,
  ) {
    this.key = `${table.keys.base}changes`
  }

  readonly recordOf = ([entryId, fields]: StreamEntry): ChangeRecord => {
    const [epoch = 0, number = 0] = entryId.split('-').map(Number)
    const field = (name: string): string =>
      fields[fields.findIndex((text, i) => i % 2 === 0 && text === name) + 1] as string
    // JSON objects of hash fields: all of them, and the earlier values of those that an update changed.
    const [id, item, was] = [field('id'), field('item'), field('was')]
    let decoded: { item: Doc; before: Doc } | undefined
    return {
      position: { epoch, count: number + 1, digest: field('mark') },
      previousDigest: field('follows'),
      type: field('type') as ChangeRecord['type'],
      id,
      length: item.length + was.length,
      decode: () => {
        if (decoded) return decoded
        const [hash, earlier] = parseStored(`[${item},${was}]`, this.table.keys) as [Doc, Doc]
        const itemOf = (values: Doc): Doc => itemOfHash(modelFields(this.model), id, values)
        decoded = { item: itemOf(hash), before: itemOf({ ...hash, ...earlier }) }
        return decoded
      },
    }
  }

  async #lastPosition(deadline: Deadline, via = this.table.connection): Promise<FeedPosition | undefined> {
    const [last] = await via.read<StreamEntry[]>(deadline, 'xrevrange', [this.key, '+', '-', 'COUNT', 1])
    return last && this.recordOf(last).position
  }

  /**
   * Writes may have a connection of their own. This asks on both at once, so that no later write overtakes the read.
   */
  async end(deadline: Deadline): Promise<FeedPosition | undefined> {
    const { table } = this
    const connections = [...new Set([table.connection, table.runner.writing])]
    const asked = Promise.all(connections.map((connection) => this.#lastPosition(deadline, connection)))
    const [positions] = await Promise.all([asked, table.reload(deadline)])
    const last = positions.reduce((earliest, next) =>
      (next?.count ?? 0) < (earliest?.count ?? 0) ? next : earliest,
    )
    await table.restoreIfLost()
    const { feed } = table.catalogue
    return feed && (last?.epoch === Number(feed.epoch) ? last : startOf(Number(feed.epoch)))
  }

  async after({ epoch, count }: FeedPosition, bytes: number): Promise<ChangeRecord[]> {
    const { runner, connection, keys } = this.table
    const request = { from: `${epoch}-${count}`, count: ENTRIES_PER_READ, bytes }
    const [, ...entries] = await runner.run(connection.deadline(), 'changes', keys, request)
    return (entries as StreamEntry[]).map(this.recordOf)
  }

  async reaches({ epoch, count, digest }: FeedPosition): Promise<boolean> {
    const { table } = this
    // An item's `expire` is appended when the item is deleted, and a listener may be the store's only user.
    table.context.maintenance.startReclaiming(table)
    const deadline = table.connection.deadline()
    // Usually the feed ends at the position, which the catalogue shows without reading a large entry.
    const args = [table.keys.catalogue, 'feed', 'mark']
    const [stored, latest] = await table.connection.read<(string | null)[]>(deadline, 'hmget', args)
    const start = startOf(epoch)
    if (stored && Number(JSON.parse(stored).epoch) === epoch && (latest ?? start.digest) === digest)
      return true
    const [end = start, { feed }] = await Promise.all([this.#lastPosition(deadline), table.reload(deadline)])
    return Number(feed?.epoch) === epoch && (end.count > count || end.digest === digest)
  }
}

export function createFeedReader(connection: Connection): FeedReader {
  return {
    batchSize: ENTRIES_PER_WAIT,
    connection,
    async wait(positions, milliseconds) {
      const logs = [...positions.keys()] as TableChangeLog[]
      const keys = logs.map(({ key }) => key)
      const ids = [...positions.values()].map(({ epoch, count }) =>
        count > 0 ? `${epoch}-${count - 1}` : '0-0',
      )
      const deadline: Deadline = { at: connection.deadline().at + milliseconds, noRetry: true }
      const streams = await connection.send(deadline, (client) =>
        client.xread('COUNT', ENTRIES_PER_WAIT, 'BLOCK', milliseconds, 'STREAMS', ...keys, ...ids),
      )
      return new Map(
        (streams ?? []).map(([key, entries]) => {
          // The reply's keys begin with the client's key prefix.
          const log = logs.find((other) => key.endsWith(other.key)) as TableChangeLog
          return [log, entries.map(log.recordOf)]
        }),
      )
    },
  }
}
