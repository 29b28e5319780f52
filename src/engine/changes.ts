/** Reads the Redis Stream that lua/lib/feed.lua appends to. */
import type { Connection } from '../redis/connection.js'
import { onPrimary } from '../redis/primary-reads.js'
import type { Deadline } from '../scheduling/deadline.js'
import type { Table } from './table.js'

/** A place in a feed: its epoch, how many of its changes lie behind, and a digest of those. */
export interface Place {
  readonly epoch: number
  readonly count: number
  readonly mark: string
}

export interface Entry {
  /** The place just after this change. */
  readonly place: Place
  /** The mark of the place before it. */
  readonly follows: string
  readonly type: 'insert' | 'update' | 'delete' | 'expire'
  readonly id: string
  /** JSON objects of hash fields: all of them, and the former values of those that an update changed. */
  readonly item: string
  readonly was: string
}

type RawEntry = [id: string, fields: string[]]

/** A blocking read cannot be bounded in bytes, and one entry can hold two versions of the largest item. */
export const ENTRIES_PER_WAIT = 4
const ENTRIES_PER_READ = 256

function keyOf({ keys }: Table): string {
  return `${keys.base}changes`
}

function entryOf([id, fields]: RawEntry): Entry {
  const [epoch = 0, number = 0] = id.split('-').map(Number)
  const field = (name: string): string =>
    fields[fields.findIndex((text, i) => i % 2 === 0 && text === name) + 1] as string
  const type = field('type') as Entry['type']
  return {
    place: { epoch, count: number + 1, mark: field('mark') },
    follows: field('follows'),
    type,
    id: field('id'),
    item: field('item'),
    was: field('was'),
  }
}

export function startOf(epoch: number): Place {
  return { epoch, count: 0, mark: '0' }
}

export function comesNext({ place, follows }: Entry, { epoch, count, mark }: Place): boolean {
  return place.epoch === epoch && place.count === count + 1 && follows === mark
}

export async function lastPlace(
  table: Table,
  deadline: Deadline,
  connection: Connection = table.connection,
): Promise<Place | undefined> {
  const [last] = await connection.send(
    deadline,
    (client) =>
      onPrimary(client).call('xrevrange', keyOf(table), '+', '-', 'COUNT', 1) as Promise<RawEntry[]>,
  )
  return last && entryOf(last).place
}

/** A last place that no later read or write overtakes, although writes may have a connection of their own. */
export async function startingPlace(table: Table, deadline: Deadline): Promise<Place | undefined> {
  const connections = [...new Set([table.connection, table.runner.writing])]
  const places = await Promise.all(connections.map((connection) => lastPlace(table, deadline, connection)))
  return places.reduce((earliest, place) => ((place?.count ?? 0) < (earliest?.count ?? 0) ? place : earliest))
}

/** A quick look at the catalogue: true if the feed ends at a place. */
export async function endsAt(table: Table, { epoch, mark }: Place, deadline: Deadline): Promise<boolean> {
  const [feed, latest] = await table.connection.send(
    deadline,
    (client) =>
      onPrimary(client).call('hmget', table.keys.catalogue, 'feed', 'mark') as Promise<(string | null)[]>,
  )
  return !!feed && Number(JSON.parse(feed).epoch) === epoch && (latest ?? startOf(epoch).mark) === mark
}

/** The next entries, until they hold `bytes`. */
export async function entriesAfter(table: Table, { epoch, count }: Place, bytes: number): Promise<Entry[]> {
  const request = { from: `${epoch}-${count}`, count: ENTRIES_PER_READ, bytes }
  const [, ...entries] = await table.runner.run(table.connection.deadline(), 'changes', table.keys, request)
  return (entries as RawEntry[]).map(entryOf)
}

/** Waits on a connection of its own until any of the feeds has changes, or for `wait` milliseconds. */
export async function awaitEntries(
  connection: Connection,
  places: ReadonlyMap<Table, Place>,
  wait: number,
): Promise<Map<Table, Entry[]>> {
  const tables = [...places.keys()]
  const ids = [...places.values()].map(({ epoch, count }) => (count > 0 ? `${epoch}-${count - 1}` : '0-0'))
  const streams = await connection.send({ at: connection.deadline().at + wait, once: true }, (client) =>
    client.xread('COUNT', ENTRIES_PER_WAIT, 'BLOCK', wait, 'STREAMS', ...tables.map(keyOf), ...ids),
  )
  // The reply's keys begin with the client's key prefix.
  const tableOf = (key: string): Table => tables.find((table) => key.endsWith(keyOf(table))) as Table
  return new Map((streams ?? []).map(([key, entries]) => [tableOf(key), entries.map(entryOf)]))
}
