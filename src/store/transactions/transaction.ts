/**
 * Runs a function whose writes stay in memory, then sends them as one write, on condition that all it read is
 * unchanged.
 */

import type { Engine, Mutation, WriteBatch, WriteFailure } from '../../engine/engine.js'
import { isConflict } from '../../engine/engine.js'
import { abortError, callError, errorAt, hasCode, ResourceError } from '../../errors.js'
import { type Deadline, noTimeLimit, withDeadline, withDeadlinePaused } from '../../scheduling/deadline.js'
import { yieldIfBusy } from '../../scheduling/time-slices.js'
import type { Partitions } from '../partitions.js'
import { CONFLICT, type Contention } from '../write/contention.js'
import { checkTransactionBytes, type PendingItem, TransactionHandler, TransactionSize } from './handler.js'

/** The promise of a call in a transaction. It knows whether anyone has waited for it. */
class TrackedPromise extends Promise<unknown> {
  #source: Promise<unknown> = Promise.resolve()
  #awaited = false

  static override get [Symbol.species](): PromiseConstructor {
    return Promise
  }

  static of(source: Promise<unknown>): TrackedPromise {
    const promise = new TrackedPromise((resolve) => resolve(source))
    promise.#source = source
    // The transaction reports a failure that nobody awaits, so it is no unhandled rejection.
    Promise.prototype.then.call(promise, undefined, () => undefined)
    return promise
  }

  // biome-ignore lint/suspicious/noThenProperty: it is a promise, and `await` and `catch` both come here
  override then<A, B>(
    fulfilled?: ((value: unknown) => A | PromiseLike<A>) | null,
    rejected?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.#awaited = true
    return super.then(fulfilled, rejected)
  }

  /** Waits for the call. Throws its error if nobody has awaited it. */
  async end(): Promise<void> {
    await this.#source.catch((error: unknown) => {
      if (!this.#awaited) throw error
    })
  }
}

const CALLS = ['get', 'insert', 'update', 'replace', 'delete'] as const
/** In bytes. A transaction that writes less runs without pauses for the event loop. */
const LARGE = 64 * 1024

export const TRANSACTION_REMEDY =
  'the transaction wrote nothing; if its own function is one of them, use tx.handler there, not store.handler'

interface TransactionContext {
  readonly engine: Engine
  readonly contention: Contention
  /** It is paused while the function runs. Each read there has a timeout of its own. */
  readonly deadline: Deadline
  partitionsOf(resource: string): Partitions
}

/** One run of the function. */
class TransactionRun {
  readonly #unlimited: Deadline
  readonly #handlers = new Map<Partitions, TransactionHandler>()
  readonly #calls: TrackedPromise[] = []
  readonly #size = new TransactionSize()
  #ended = false

  constructor(private readonly context: TransactionContext) {
    this.#unlimited = noTimeLimit(context.deadline.signal)
  }

  #handlerFor(partitions: Partitions): TransactionHandler {
    const handler =
      this.#handlers.get(partitions) ?? new TransactionHandler(partitions, this.#size, this.context.deadline)
    this.#handlers.set(partitions, handler)
    return handler
  }

  #publicHandler(resource: string): object {
    const partitions = this.context.partitionsOf(resource)
    if (partitions.model.partitions) {
      const message = `the partitions of ${resource} lie in different slots, so no transaction can reach them`
      throw new ResourceError('unsupported', message)
    }
    const call = (name: (typeof CALLS)[number], args: [string, unknown, unknown]): Promise<unknown> => {
      if (this.#ended) {
        const message = 'the transaction has ended; await its calls inside its function'
        return Promise.reject(new ResourceError('invalid_query', message))
      }
      const handler = this.#handlerFor(partitions)
      const result = (handler[name] as (...given: unknown[]) => Promise<unknown>).apply(handler, args)
      const tracked = TrackedPromise.of(
        this.#size.bytes > LARGE ? result.finally(() => yieldIfBusy(this.#unlimited)) : result,
      )
      this.#calls.push(tracked)
      return tracked
    }
    return Object.fromEntries(
      CALLS.map((name) => [name, (...args: [string, unknown, unknown]) => call(name, args)]),
    )
  }

  /** A call that the function did not await still belongs to the transaction, and so does its failure. */
  async run(work: (tx: object) => unknown): Promise<unknown> {
    try {
      const result = await work({ handler: (name: string) => this.#publicHandler(name) })
      for (const call of this.#calls) await call.end()
      this.#size.checkBytes()
      return result
    } finally {
      this.#ended = true
    }
  }

  /**
   * The last run's items are likely to be wanted again. Reading them together leaves less time for another conflict.
   */
  async prefetch(last: TransactionRun): Promise<void> {
    const { deadline } = this.context
    const reads = [...last.#handlers.values()].flatMap(({ partitions, items }) =>
      [...items.keys()].map((id) => this.#handlerFor(partitions).prefetch(id)),
    )
    const message = 'the time ran out while the transaction read its items again; it wrote nothing'
    const late = (): Error =>
      deadline.signal?.aborted ? abortError(false) : callError('timeout', message, false)
    await withDeadline(deadline, Promise.all(reads), late)
  }

  /** It stops at the mutation that makes the transaction too large. */
  async batches(mutationOf: (item: PendingItem, partitions: Partitions) => Mutation): Promise<WriteBatch[]> {
    const batches: WriteBatch[] = []
    let bytes = 0
    for (const { partitions, items } of this.#handlers.values()) {
      const mutations: Mutation[] = []
      for (const item of items.values()) {
        if (bytes > LARGE) await yieldIfBusy(this.#unlimited)
        const mutation = mutationOf(item, partitions)
        if ('fields' in mutation) bytes += mutation.fields.bytes
        checkTransactionBytes(bytes)
        mutations.push(mutation)
      }
      if (mutations.length > 0) batches.push({ partition: partitions.first, mutations })
    }
    return batches
  }
}

export async function runTransaction(context: TransactionContext, work: unknown): Promise<unknown> {
  if (typeof work !== 'function') throw errorAt('invalid_query', '', 'transaction takes a function')
  const { engine, contention, deadline } = context
  let last: TransactionRun | undefined
  let failure: WriteFailure | undefined

  /** Returns true if an item has changed since it was read. */
  async function conflicts(batches: WriteBatch[]): Promise<boolean> {
    failure = batches.length > 0 ? (await engine.write(deadline, batches, { bulk: true })).failure : undefined
    return isConflict(failure)
  }

  /** The function may have failed only because it saw items from different moments. It then runs again. */
  async function failUnlessConflict(run: TransactionRun, error: unknown): Promise<typeof CONFLICT> {
    if (hasCode(error, 'timeout', 'unavailable')) throw error
    if (await conflicts(await run.batches((item) => item.check())).catch(() => false)) return CONFLICT
    throw error
  }

  async function attempt(): Promise<unknown> {
    const run = new TransactionRun(context)
    if (last) await run.prefetch(last)
    last = run
    let result: unknown
    let batches: WriteBatch[]
    try {
      result = await withDeadlinePaused(deadline, () => run.run(work as (tx: object) => unknown))
      batches = await withDeadlinePaused(deadline, () =>
        run.batches((item, partitions) => item.mutation(partitions)),
      )
    } catch (error) {
      return failUnlessConflict(run, error)
    }
    if (await conflicts(batches)) return CONFLICT
    if (failure?.kind === 'invalid') return failUnlessConflict(run, failure.error())
    if (failure) throw failure.error()
    return result
  }

  return contention.run(() => `${failure?.resource} ${failure?.id}`, attempt, deadline)
}
