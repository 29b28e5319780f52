import { sharedByCopies } from '../copies.js'
import { type CheckResult, check } from '../engine/check/check.js'
import { DataLoss } from '../engine/data-loss.js'
import { applyDefinitions } from '../engine/definitions/apply.js'
import { type Health, health } from '../engine/health.js'
import { Space, usualTuning } from '../engine/keyspace.js'
import { Upkeep } from '../engine/maintenance.js'
import { Runner } from '../engine/scripts/runner.js'
import { errorAt } from '../errors.js'
import { endpointOf, type RedisClient } from '../redis/client.js'
import { Connection } from '../redis/connection.js'
import { Replicas } from '../redis/replication/replicas.js'
import { Activity } from '../scheduling/active-calls.js'
import { suggest } from '../schema/names.js'
import type { Named, Resource } from '../schema/resource.js'
import { type Abortable, conditionsOf } from './call-options.js'
import { type Collection, createCollection } from './collection.js'
import { observe } from './diagnostics.js'
import { Feed } from './feed/feed.js'
import { createHandler, type Handler, type ItemCalls } from './handler.js'
import { type StoreOptions, settingsOf } from './options.js'
import { shardsOf } from './partitions.js'
import { transact, WHEN_OUTRUN } from './transactions/transaction.js'
import { Contention } from './write/contention.js'

// biome-ignore lint/suspicious/noExplicitAny: only `any` lets every store be assigned to a bare `Store`
type AnyResource = any

declare const HOLDS: unique symbol

/** For the compiler alone: it lets what holds some resources stand in for what holds fewer, and for nothing else. */
interface Holding<R> {
  readonly [HOLDS]?: (resource: R) => void
}

/** `R` is the union of its resources. */
export interface Store<R extends Resource = AnyResource> extends Holding<R> {
  handler<Name extends R['name']>(name: Name): Handlers<R>[Name]
  /**
   * Runs a function whose writes land together or not at all. It runs again if an item that it read has changed.
   *
   * @example
   * await store.transaction(async (tx) => {
   *   await tx.handler('accounts').update(from, { $inc: { balance: -10 } })
   *   await tx.handler('accounts').update(to, { $inc: { balance: 10 } })
   * })
   */
  transaction<T>(work: (tx: Transaction<R>) => T | Promise<T>, options?: Abortable): Promise<T>
  /** Compares items and indices while the store is in use. `repair` mends indices, and changes no item. */
  check(options?: Abortable & { repair?: boolean | undefined }): Promise<CheckResult>
  /** Whether Redis would now serve a read and accept a write, and how many calls wait. It never fails or writes. */
  health(options?: Abortable): Promise<Health>
  /** Waits for the calls under way, then lets the process exit. */
  close(): Promise<void>
}

export interface Transaction<R extends Resource = AnyResource> extends Holding<R> {
  handler<Name extends R['name']>(name: Name): Drafts<R>[Name]
}

type Handlers<R extends Resource> = { [Name in R['name']]: Handler<Named<R, Name>> }
type Drafts<R extends Resource> = { [Name in R['name']]: ItemCalls<Named<R, Name>> }

const collections = sharedByCopies('collections', new WeakMap<object, ReadonlyMap<string, Collection>>())

/** By name, in the order of `resources`. */
export function collectionsOf(store: object): ReadonlyMap<string, Collection> {
  const all = collections.get(store)
  if (all) return all
  throw errorAt('invalid_definition', 'store', 'must be what openStore resolved to; is an await missing?')
}

export function collectionOf(store: object, name: string): Collection {
  const all = collectionsOf(store)
  const collection = all.get(name)
  if (collection) return collection
  if (typeof name !== 'string')
    throw errorAt('invalid_definition', '', `give a resource's name: ${[...all.keys()].join(', ')}`)
  throw errorAt('invalid_definition', name, `is not a resource of this store; ${suggest(name, all.keys())}`)
}

/** What a store lends to code that works beside its resources. */
export interface Grounds {
  readonly namespace: string
  readonly connection: Connection
  readonly track: Activity['track']
  /** Further connections, which end with the store. */
  readonly annexed: Connection[]
}

const grounds = sharedByCopies('grounds', new WeakMap<object, Grounds>())

export function groundsOf(store: object): Grounds {
  collectionsOf(store)
  return grounds.get(store) as Grounds
}

/**
 * Connects, checks the server and the stored format, and builds any index that is missing.
 *
 * @example
 * const store = await openStore({ redis: 'redis://127.0.0.1:6379', namespace: 'app', resources: [users] })
 */
export async function openStore<R extends Resource>(
  options: StoreOptions<R, RedisClient>,
): Promise<Store<R>> {
  const { tls, namespace, models, timeout, maxInFlight, fromReplicas, waitForReplicas, changes } =
    settingsOf(options)
  const connection = new Connection(endpointOf(options.redis, timeout, tls), timeout, maxInFlight)
  const runner = new Runner(connection, waitForReplicas)
  const replicas = fromReplicas ? new Replicas(runner) : undefined
  const activity = new Activity()
  const caretaker: Upkeep = new Upkeep(() => tables)
  const dataLoss = new DataLoss(namespace)
  const home = new Space({ runner, replicas, caretaker, tuning: usualTuning(), dataLoss }, namespace)
  const feed = new Feed(home)
  const resources = models.map((model) => shardsOf(model, namespace, home))
  const bindings = resources.flatMap(({ all }) => all)
  const tables = bindings.map(({ table }) => table)
  const annexed: Connection[] = []
  const close = async (): Promise<void> => {
    feed.close()
    await Promise.all([activity.end(timeout), caretaker.close()])
    replicas?.close()
    for (const other of annexed) other.close()
    await runner.close()
  }
  try {
    await home.open(models, fromReplicas)
    await applyDefinitions(home, resources, changes, activity)
    await Promise.all(tables.map(({ keys }) => replicas?.prepare(keys)))
  } catch (error) {
    await close()
    throw error
  }
  if (tables.some(({ catalogue }) => catalogue.feed))
    runner.capabilities.warnUnlessAllowed('reading the change feed')
  // A long deletion that a crash left unfinished goes on now, behind the caller's work.
  const linked = tables.find(({ catalogue }) => catalogue.referrers.length > 0)
  if (linked) caretaker.stalled(linked)
  // A `get` does not look at the catalogue, so a process that only gets would not notice an empty restart.
  connection.onReconnect = () => {
    const [table] = tables
    if (table) dataLoss.reloadAndCheck(table, connection.deadline()).catch(() => undefined)
  }

  const opened = resources.map((shards) => createCollection(shards, feed, activity))
  const handlers = new Map(opened.map((collection) => [collection, createHandler(collection)]))
  const contention = new Contention(timeout, WHEN_OUTRUN)
  const call = <T>(name: string, work: () => Promise<T>): Promise<T> =>
    activity.track(() => observe({ namespace }, name, work))
  let closing: Promise<void> | undefined
  const store: Store<R> = {
    handler: (name) => handlers.get(collectionOf(store, name)) as never,
    transaction: (work, given) =>
      call('transaction', async () => {
        const { signal } = conditionsOf('transaction', given)
        return transact(
          work,
          (name) => collectionOf(store, name).binding,
          contention,
          connection.deadline(signal),
        )
      }) as never,
    check: (given) =>
      call('check', async () => {
        const { repair = false, signal } = conditionsOf('check', given)
        return check(bindings, { repair, signal, track: activity.track })
      }),
    health: (given) => {
      const connections = new Set([connection, runner.writing, ...annexed, ...(replicas?.connections ?? [])])
      const queues = [...connections, contention, ...bindings.map((binding) => binding.contention)]
      const loads = queues.flatMap((queue) => queue.loads)
      return health(tables, loads, dataLoss, connection.deadline(given?.signal))
    },
    close: () => {
      closing ??= close()
      return closing
    },
  }
  collections.set(store, new Map(opened.map((collection) => [collection.model.name, collection])))
  grounds.set(store, { namespace, connection, track: activity.track, annexed })
  return store
}
