/** `openStore`, and the types of what it returns. */

import type { CheckResult, Health } from '../engine/engine.js'
import type { RedisClient } from '../redis/client.js'
import type { Named, Resource } from '../schema/resource.js'
import { type Abortable, parseCallOptions } from './call-options.js'
import { observe } from './diagnostics.js'
import { createHandler, type Handler, type ItemCalls } from './handler.js'
import { collectionOf, createInternals, registerInternals } from './internals.js'
import { parseStoreOptions, type StoreOptions } from './options.js'
import type { Partitions } from './partitions.js'
import { runTransaction, TRANSACTION_REMEDY } from './transactions/transaction.js'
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
  /** Compares items and indices while the store is in use. `repair` corrects indices, and changes no item. */
  check(options?: Abortable & { repair?: boolean | undefined }): Promise<CheckResult>
  /** Whether Redis would now serve a read and accept a write, and how many calls wait. It never fails or writes. */
  health(options?: Abortable): Promise<Health>
  /** Waits for the calls in progress, then lets the process exit. */
  close(): Promise<void>
}

export interface Transaction<R extends Resource = AnyResource> extends Holding<R> {
  handler<Name extends R['name']>(name: Name): Drafts<R>[Name]
}

type Handlers<R extends Resource> = { [Name in R['name']]: Handler<Named<R, Name>> }
type Drafts<R extends Resource> = { [Name in R['name']]: ItemCalls<Named<R, Name>> }

/**
 * Connects, checks the server and the stored format, and builds any index that is missing.
 *
 * @example
 * const store = await openStore({ redis: 'redis://127.0.0.1:6379', namespace: 'app', resources: [users] })
 */
export async function openStore<R extends Resource>(
  options: StoreOptions<R, RedisClient>,
): Promise<Store<R>> {
  const settings = parseStoreOptions(options)
  const internals = createInternals({ ...settings, redis: options.redis })
  const { engine, feed, track, collections } = internals
  let closing: Promise<void> | undefined
  const close = (): Promise<void> => {
    feed.close()
    closing ??= engine.close()
    return closing
  }
  await engine.open(settings.build).catch(async (error: unknown) => {
    await close()
    throw error
  })

  const handlers = new Map(
    [...collections.values()].map((collection) => [collection, createHandler(collection)]),
  )
  const contention = new Contention(engine.timeout, TRANSACTION_REMEDY)
  const contentions = [contention, ...[...collections.values()].map((collection) => collection.contention)]
  const call = <T>(name: string, work: () => Promise<T>): Promise<T> =>
    track(() => observe({ engine }, name, work))
  const store: Store<R> = {
    handler: (name) => handlers.get(collectionOf(store, name)) as never,
    transaction: (work, given) =>
      call('transaction', async () => {
        const deadline = engine.deadline(parseCallOptions('transaction', given).signal)
        const partitionsOf = (name: string): Partitions => collectionOf(store, name).partitions
        return runTransaction({ engine, contention, deadline, partitionsOf }, work)
      }) as never,
    check: (given) =>
      call('check', async () => {
        const { repair = false, signal } = parseCallOptions('check', given)
        return engine.check(repair, signal)
      }),
    health: (given) =>
      engine.health(
        engine.deadline(given?.signal),
        contentions.reduce((sum, { waiting }) => sum + waiting, 0),
      ),
    close,
  }
  registerInternals(store, internals)
  return store
}
