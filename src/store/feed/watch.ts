/** `handler.watch`: one listener's way through a change feed. */

import {
  comesNext,
  type Entry,
  entriesAfter,
  type Place,
  startingPlace,
  startOf,
} from '../../engine/changes.js'
import { itemOfHash, wholeShape } from '../../engine/format/rows.js'
import type { Binding } from '../../engine/partition.js'
import { parseStored } from '../../engine/scripts/replies.js'
import { errorAt, ResourceError } from '../../errors.js'
import { type Condition, EVERYTHING } from '../../query/conditions.js'
import { parseFilter } from '../../query/filter/parse.js'
import { matches } from '../../query/matcher.js'
import { splitResidual } from '../../query/residual.js'
import { type Deadline, noTimeLimit } from '../../scheduling/deadline.js'
import type { Steps } from '../../scheduling/steps.js'
import { runInSlices } from '../../scheduling/time-slices.js'
import type { Doc } from '../../schema/documents.js'
import { conditionsOf } from '../call-options.js'
import type { Tail } from './buffer.js'
import type { Feed } from './feed.js'

export interface Change<T> {
  /** Pass it as `after` to go on from here. */
  cursor: string
  /** Under a filter, an item that comes to match is an `insert`, and one that ceases to is a `delete`. */
  type: 'insert' | 'update' | 'delete' | 'expire'
  id: string
  /** The item after the change; for `delete` and `expire`, as it last was. */
  item: T
}

export interface Watching extends AsyncIterableIterator<Change<Doc>> {
  /** Settles once the start is known, with its cursor. */
  readonly started: Promise<string>
  /** The cursor after the latest changes, while those are ones that the filter passed over. */
  passed(): string | undefined
}

/** A listener that has fallen behind holds this much, and one entry more, for as long as it stalls. */
const READ_AHEAD_BYTES = 128 * 1024

const CURSOR = /^(\d{1,15})-(\d{1,15})-([\da-f]{1,8})$/

function cursorOf({ epoch, count, mark }: Place): string {
  return `${epoch}-${count}-${mark}`
}

function placeOf(cursor: unknown): Place {
  const parts = typeof cursor === 'string' ? CURSOR.exec(cursor) : null
  if (!parts)
    throw errorAt('invalid_query', 'after', 'is not a cursor; pass the `cursor` of a change unchanged')
  return { epoch: Number(parts[1]), count: Number(parts[2]), mark: parts[3] as string }
}

function expired(): ResourceError {
  const remedy = 'watch without `after`, then read the items afresh'
  return new ResourceError(
    'cursor_expired',
    `the feed no longer holds the changes after this cursor; ${remedy}`,
  )
}

/** Each entry is decoded once, for all its listeners. */
const versions = new WeakMap<Entry, { item: Doc; before: Doc }>()

function* changeOf(
  { model, table }: Binding,
  entry: Entry,
  where: Condition,
): Steps<Change<Doc> | undefined> {
  if (!versions.has(entry)) {
    const [hash, was] = parseStored(`[${entry.item},${entry.was}]`, table.keys) as [Doc, Doc]
    const decode = (fields: Doc): Doc => itemOfHash(wholeShape(model), entry.id, fields)
    versions.set(entry, { item: decode(hash), before: decode({ ...hash, ...was }) })
  }
  const { item, before } = versions.get(entry) as { item: Doc; before: Doc }
  const inside = yield* matches(where, item)
  const wasInside = entry.type === 'update' ? yield* matches(where, before) : inside
  if (!inside && !wasInside) return undefined
  const type = inside === wasInside ? entry.type : inside ? 'insert' : 'delete'
  return { cursor: cursorOf(entry.place), type, id: entry.id, item: structuredClone(inside ? item : before) }
}

/** Both commands leave at once, so a write made after the call to `watch` is never missed. */
async function locate(binding: Binding, after: Place | undefined): Promise<{ start: Place; end: Place }> {
  const { table } = binding
  const deadline = binding.deadline()
  const [last] = await Promise.all([startingPlace(table, deadline), table.reload(deadline)])
  await binding.restoration()
  const { feed } = table.catalogue
  if (!feed)
    throw new ResourceError(
      'unsupported',
      'another process has pruned this change feed; open the store again',
    )
  const epoch = Number(feed.epoch)
  const end = last?.epoch === epoch ? last : startOf(epoch)
  if (!after) return { start: end, end }
  if (after.epoch !== epoch || after.count > end.count) throw expired()
  if (after.count < end.count) await following(binding, after)
  else if (after.mark !== end.mark) throw expired()
  return { start: after, end }
}

async function following({ table }: Binding, place: Place): Promise<Entry[]> {
  const entries = await entriesAfter(table, place, READ_AHEAD_BYTES)
  if (!entries[0] || !comesNext(entries[0], place)) throw expired()
  return entries
}

function wakeOf(tail: Tail, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const wake = (): void => {
      tail.waiting.delete(wake)
      signal.removeEventListener('abort', wake)
      resolve()
    }
    tail.waiting.add(wake)
    signal.addEventListener('abort', wake)
  })
}

export function watchWhere(
  binding: Binding,
  feed: Feed,
  where: Condition,
  after: unknown,
  signal?: AbortSignal,
): Watching {
  if (!binding.model.feedLength) {
    throw new ResourceError(
      'unsupported',
      `${binding.model.name} has no change feed; define it with changes: { maxLength }`,
    )
  }
  const located = locate(binding, after === undefined || after === null ? undefined : placeOf(after))
  const started = located.then(({ start }) => cursorOf(start))
  // The first `next` reports a failure to start.
  started.catch(() => undefined)
  const stop = new AbortController()
  // Unlike a listener of our own, this lets any number of watchers share the caller's signal without a warning.
  const stopped = signal ? AbortSignal.any([signal, stop.signal]) : stop.signal
  const over = (): boolean => stopped.aborted || feed.closed

  // The timeout applies to each change. Only patterns and the like can be slow, so other listeners never fail by it.
  const timed = splitResidual(where).residual !== undefined
  const deadline = (): Deadline => (timed ? binding.deadline(stopped) : noTimeLimit(stopped))

  let passed: Place | undefined

  async function* changes(): AsyncGenerator<Change<Doc>, void, undefined> {
    let { start: place, end } = await located
    const tail = feed.join(binding.table, end)
    let joined = true
    // A listener that is stopped between two changes may never ask for another.
    const leave = (): void => {
      if (joined) feed.leave(binding.table, tail)
      joined = false
      stopped.removeEventListener('abort', leave)
    }
    stopped.addEventListener('abort', leave)
    try {
      while (!over()) {
        if (tail.lost) throw tail.failure ?? expired()
        if (tail.endsBy(place)) await wakeOf(tail, stopped)
        if (tail.endsBy(place) || over()) continue
        const shared = tail.after(place)
        for (const entry of shared ? [shared] : await following(binding, place)) {
          if (!comesNext(entry, place)) throw expired()
          place = entry.place
          if (over()) return
          const change = await runInSlices(deadline(), changeOf(binding, entry, where))
          if (over()) return
          passed = change ? undefined : place
          if (change) yield change
        }
      }
    } catch (error) {
      if (!over()) throw error
    } finally {
      leave()
    }
  }

  const iterator = changes()
  const watching: Watching = {
    started,
    passed: () => passed && cursorOf(passed),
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

export function watch(
  binding: Binding,
  feed: Feed,
  options: unknown = {},
): AsyncIterableIterator<Change<Doc>> {
  const { signal } = conditionsOf('watch', options)
  const { after, filter } = options as Doc
  return watchWhere(
    binding,
    feed,
    filter === undefined ? EVERYTHING : parseFilter(binding.model, filter),
    after,
    signal,
  )
}
