/**
 * The whole retry policy: every reason to repeat something that did not succeed, how long to wait first, and when to
 * give up. Unless a rule says otherwise, retries go on until the deadline of the call. Work without a deadline as a
 * whole, such as opening a store, has one for each command.
 *
 * The rules are listed from the socket up, which is also how they nest: an insert may meet those of the first three
 * groups, and a retry in one group repeats only that layer's work. Only the third group runs the application's code
 * again. A write of items may be sent any number of times, because its script keeps an idempotency record. A write of
 * the key gateway has none, and is never sent twice.
 */

import { setTimeout as sleep } from 'node:timers/promises'
import { type Deadline, withDeadline } from './deadline.js'

interface RetryRule {
  /** A rule may have other settings, which the code that follows it reads. */
  readonly [setting: string]: unknown
  /** The milliseconds to wait, given how many retries for this reason came before. By default none. */
  readonly delay?: (earlier: number) => number
  /** The most tries that may end for this reason. */
  readonly maxTries?: number
  /** The wait does not keep the process alive. */
  readonly background?: true
}

/** Doubles with each retry. It is shortened at random, so that many callers do not return together. */
function backoff(first: number, longest: number): (earlier: number) => number {
  return (earlier) => Math.min(longest, first * 2 ** earlier) * (1 - Math.random() / 2)
}

export const RETRY_POLICY = {
  // One command (src/redis).
  /** The socket closed, or Redis gave an error that ends by itself, such as LOADING. */
  transientError: { delay: backoff(10, 500) },
  /** An earlier command on the application's own client is unanswered. More would only queue behind it. */
  socketBlocked: { delay: backoff(10, 40) },
  /** A client that the store made has lost its connection. It never gives up. */
  reconnect: { delay: backoff(50, 1000) },
  /**
   * The server has become a replica. The store's own client connects again, in case its address now leads elsewhere.
   */
  readOnlyReply: { atMostEveryMs: 500 },
  /** Too few replicas have confirmed a write. WAIT is sent again, so that other writes get through in between. */
  replicasPending: { waitMs: 50 },
  /** No replica was usable, or the chosen one may have gone. The primary is asked for its replicas again. */
  replicaRefresh: { atMostEveryMs: 1000 },
  /** Redis is loading its data when a connection opens. */
  serverLoading: { delay: () => 250, background: true },
  /** The replica has not yet reached the primary's replication offset. */
  replicaBehind: { delay: backoff(10, 500) },

  // One operation of the engine (src/engine). A script that Redis has forgotten is sent in full at once. A query that
  // a replica fails is sent to the primary at once.
  /** The script found the request too old by the server's clock, or the client sent it twice. */
  idempotencyCheck: {},
  /** Redis is at `maxmemory`, and deleting expired items has freed some. */
  memoryFreed: {},
  /** The catalogue has changed since it was read. It is read again, and the request is built again. */
  staleCatalogue: {},
  /** An index was not complete in the catalogue as last read. It is read again first. */
  indexNotReady: { maxTries: 2 },
  /** A writer that kept losing races holds a short lock on the item. */
  itemLocked: { delay: () => Math.random() * 5 },
  /** The write had to wait for other work, which is now done: a cascade, a `setNull`, or an expired item's deletion. */
  writeUnblocked: {},
  /** A cascade waits for another process, which is still naming the items to delete. */
  cascadeWaiting: { delay: () => 10 },
  /**
   * Redis refused a query's temporary keys. The query is sent without them at once, and so are others for this long.
   */
  temporaryKeysRefused: { coolDownMs: 10_000 },

  // One call of the store (src/store).
  /**
   * The item changed between the read and the write. Calls of one process then queue for it. Time in the application's
   * code does not count towards the deadline, so a call also gives up after both `minTries` tries and one timeout.
   */
  writeConflict: {
    minTries: 20,
    delay: (earlier) => (earlier < 2 ? 0 : Math.random() * Math.min(earlier + 1, 16)),
  },
  /** Another call of the same transaction changed the item during an update. */
  transactionOverlap: { maxTries: 1001 },
  /** A download that follows an upload has read all the bytes that have arrived. */
  uploadPending: { delay: backoff(10, 80) },

  // Long work, which has no deadline as a whole. A backfill or a `clear` reads again at once the items that changed
  // under it, and a download starts again at once if its file has been replaced.
  /** An index build in the background met an outage. It goes on until the store closes. */
  backgroundBuild: { delay: () => 1000, background: true },
  /**
   * Background maintenance failed. It is not repeated by a timer, but by a call that comes across it after this long.
   */
  maintenanceFailed: { coolDownMs: 2000 },
  /**
   * The change feed's connection failed. Listeners wait out an outage, but fail once Redis has refused it for so long.
   */
  feedRead: { delay: () => 250, maxRefusedMs: 3000 },
  /** An item changed while `check` compared it with its index entries. In the end it is skipped. */
  checkConflict: { maxTries: 50 },
  /** An item changed while an import overwrote it. */
  importConflict: { maxTries: 21 },
} as const satisfies Record<string, RetryRule>

export type RetryReason = keyof typeof RETRY_POLICY

/** What an attempt returns to be repeated. */
export class Retry {
  constructor(
    readonly reason: RetryReason,
    /** Runs after the wait, before the next try. */
    readonly beforeRetry?: () => Promise<unknown> | undefined,
    /** Thrown in place of a retry once the rule's `maxTries` is reached. */
    readonly error?: unknown,
  ) {}
}

/** Waits as long as the rule says, but not beyond the deadline or an abort. */
export async function waitToRetry(reason: RetryReason, earlier = 0, deadline?: Deadline): Promise<void> {
  const { delay, background }: RetryRule = RETRY_POLICY[reason]
  const wait = delay?.(earlier) ?? 0
  if (wait === 0) return
  if (!deadline) return sleep(wait, undefined, { ref: !background })
  const until = { at: Math.min(deadline.at, performance.now() + wait), signal: deadline.signal }
  await withDeadline(until, new Promise<never>(() => undefined), () => undefined).catch(() => undefined)
}

/** Goes on as `withRetries` does, after a first try that the caller has made itself. */
export async function retryAfter<T>(
  first: Retry,
  attempt: () => Promise<T | Retry>,
  deadline?: Deadline,
): Promise<T> {
  const retries = new Map<RetryReason, number>()
  let result: T | Retry = first
  while (result instanceof Retry) {
    const { reason, beforeRetry, error } = result
    const { maxTries = Infinity }: RetryRule = RETRY_POLICY[reason]
    const earlier = retries.get(reason) ?? 0
    if (earlier + 1 >= maxTries) throw error
    retries.set(reason, earlier + 1)
    await waitToRetry(reason, earlier, deadline)
    await beforeRetry?.()
    result = await attempt()
  }
  return result
}

/** Repeats `attempt` for as long as it returns a `Retry`. An attempt after the deadline must fail by itself. */
export function withRetries<T>(attempt: () => Promise<T | Retry>, deadline?: Deadline): Promise<T> {
  // Nearly every call succeeds at once, and then costs only this one promise.
  return attempt().then((result) =>
    result instanceof Retry ? retryAfter(result, attempt, deadline) : result,
  )
}
