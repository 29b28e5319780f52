/** `handler.watch`: follows a change feed for one listener. */

import type { ChangeLog, ChangeRecord, FeedPosition } from '../../engine/engine.js'
import { errorAt, ResourceError } from '../../errors.js'
import { type Condition, splitResidual } from '../../query/conditions.js'
import { matches } from '../../query/matcher.js'
import { type Deadline, noTimeLimit } from '../../scheduling/deadline.js'
import type { Steps } from '../../scheduling/steps.js'
import { runInSlices } from '../../scheduling/time-slices.js'
import type { Doc } from '../../schema/values/documents.js'
import type { Partitions } from '../partitions.js'
import { type ChangeBuffer, comesNext, type Feed } from './feed.js'

export interface Change<T> {
  /** Pass it as `after` to go on from here. */
  cursor: string
  /** Under a filter, an item that comes to match is an `insert`, and one that ceases to is a `delete`. */
  type: 'insert' | 'update' | 'delete' | 'expire'
  id: string
  /** The item after the change; for `delete` and `expire`, as it last was. */
  item: T
}

export interface ChangeIterator extends AsyncIterableIterator<Change<Doc>> {
  /** Settles once the start is known, with its cursor. */
  readonly started: Promise<string>
  /** The cursor after the latest changes, while those are ones that the filter skipped. */
  passed(): string | undefined
}

/** A listener that has fallen behind holds this much, and one record more, for as long as it stalls. */
const READ_AHEAD_BYTES = 128 * 1024

const CURSOR = /^(\d{1,15})-(\d{1,15})-([\da-f]{1,8})$/

function feedCursorOf({ epoch, count, digest }: FeedPosition): string {
  return `${epoch}-${count}-${digest}`
}

function parseFeedCursor(cursor: unknown): FeedPosition {
  const parts = typeof cursor === 'string' ? CURSOR.exec(cursor) : null
  if (!parts)
    throw errorAt('invalid_query', 'after', 'is not a cursor; pass the `cursor` of a change unchanged')
  return { epoch: Number(parts[1]), count: Number(parts[2]), digest: parts[3] as string }
}

function cursorExpiredError(): ResourceError {
  const remedy = 'watch without `after`, then read the items afresh'
  const message = `the feed no longer holds the changes after this cursor; ${remedy}`
  return new ResourceError('cursor_expired', message)
}

function* changeOf(record: ChangeRecord, where: Condition): Steps<Change<Doc> | undefined> {
  const { item, before } = record.decode()
  const matchesNow = yield* matches(where, item)
  const matched = record.type === 'update' ? yield* matches(where, before) : matchesNow
  if (!matchesNow && !matched) return undefined
  const type = matchesNow === matched ? record.type : matchesNow ? 'insert' : 'delete'
  const cursor = feedCursorOf(record.position)
  return { cursor, type, id: record.id, item: structuredClone(matchesNow ? item : before) }
}

/** Finds where a listener starts, and where the feed ends now. */
async function locate(
  log: ChangeLog,
  deadline: Deadline,
  after: FeedPosition | undefined,
): Promise<{ start: FeedPosition; end: FeedPosition }> {
  const end = await log.end(deadline)
  if (!end) {
    const message = 'another process has pruned this change feed; open the store again'
    throw new ResourceError('unsupported', message)
  }
  if (!after) return { start: end, end }
  if (after.epoch !== end.epoch || after.count > end.count) throw cursorExpiredError()
  if (after.count < end.count) await readAfter(log, after)
  else if (after.digest !== end.digest) throw cursorExpiredError()
  return { start: after, end }
}

async function readAfter(log: ChangeLog, position: FeedPosition): Promise<ChangeRecord[]> {
  const records = await log.after(position, READ_AHEAD_BYTES)
  if (!records[0] || !comesNext(records[0], position)) throw cursorExpiredError()
  return records
}

function waitForChange(buffer: ChangeBuffer, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const wake = (): void => {
      buffer.waiting.delete(wake)
      signal.removeEventListener('abort', wake)
      resolve()
    }
    buffer.waiting.add(wake)
    signal.addEventListener('abort', wake)
  })
}

export function watchChanges(
  { engine, model, first: { changes: log } }: Partitions,
  feed: Feed,
  where: Condition,
  after: unknown,
  signal?: AbortSignal,
): ChangeIterator {
  if (!model.feedLength) {
    const message = `${model.name} has no change feed; define it with changes: { maxLength }`
    throw new ResourceError('unsupported', message)
  }
  const from = after === undefined || after === null ? undefined : parseFeedCursor(after)
  const located = locate(log, engine.deadline(), from)
  const started = located.then(({ start }) => feedCursorOf(start))
  // The first `next` reports a failure to start.
  started.catch(() => undefined)
  const stop = new AbortController()
  // Unlike a listener of our own, this lets any number of watchers share the caller's signal without a warning.
  const stopped = signal ? AbortSignal.any([signal, stop.signal]) : stop.signal
  const isStopped = (): boolean => stopped.aborted || feed.closed

  // The timeout applies to each change. Only patterns and the like can be slow, so other listeners never fail by it.
  const timed = splitResidual(where).residual !== undefined
  const deadline = (): Deadline => (timed ? engine.deadline(stopped) : noTimeLimit(stopped))

  let passed: FeedPosition | undefined

  async function* changes(): AsyncGenerator<Change<Doc>, void, undefined> {
    let { start: position, end } = await located
    const buffer = feed.join(log, end)
    let joined = true
    // A listener that is stopped between two changes may never ask for another.
    const leave = (): void => {
      if (joined) feed.leave(log, buffer)
      joined = false
      stopped.removeEventListener('abort', leave)
    }
    stopped.addEventListener('abort', leave)
    try {
      while (!isStopped()) {
        if (buffer.lost) throw buffer.failure ?? cursorExpiredError()
        if (buffer.endsBy(position)) await waitForChange(buffer, stopped)
        if (buffer.endsBy(position) || isStopped()) continue
        const shared = buffer.after(position)
        for (const record of shared ? [shared] : await readAfter(log, position)) {
          if (!comesNext(record, position)) throw cursorExpiredError()
          position = record.position
          if (isStopped()) return
          const change = await runInSlices(deadline(), changeOf(record, where))
          if (isStopped()) return
          passed = change ? undefined : position
          if (change) yield change
        }
      }
    } catch (error) {
      if (!isStopped()) throw error
    } finally {
      leave()
    }
  }

  const iterator = changes()
  const watching: ChangeIterator = {
    started,
    passed: () => passed && feedCursorOf(passed),
    next: () => iterator.next(),
    // A generator's own `return` would queue behind a `next` that is waiting.
    return: () => {
      stop.abort()
      return iterator.return()
    },
    [Symbol.asyncIterator]: () => watching,
  }
  return watching
}
