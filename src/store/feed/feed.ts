/** Follows the change feeds of a store on one connection, which is open only while someone listens. */
import { setTimeout as sleep } from 'node:timers/promises'
import {
  awaitEntries,
  ENTRIES_PER_WAIT,
  type Entry,
  endsAt,
  entriesAfter,
  lastPlace,
  type Place,
  startOf,
} from '../../engine/changes.js'
import type { Space } from '../../engine/keyspace.js'
import type { Table } from '../../engine/table.js'
import { ResourceError } from '../../errors.js'
import { Tail } from './buffer.js'

/** In milliseconds. A blocked read cannot take on another resource, so it is renewed this often. */
const BLOCK = 250
/** In milliseconds. It is longer than a client's pause between two tries to connect. */
const LONGEST_REFUSAL = 3000
const CATCH_UP_BYTES = 1_000_000

/** Entries that fill a blocking read may have many more behind them. A failure leaves those to the next one. */
async function extend(table: Table, tail: Tail, entries: readonly Entry[]): Promise<void> {
  tail.append(entries)
  if (entries.length < ENTRIES_PER_WAIT) return
  tail.append(await entriesAfter(table, tail.place, CATCH_UP_BYTES).catch(() => []))
}

export class Feed {
  readonly #space: Space
  readonly #tails = new Map<Table, Tail>()
  #following = false
  #disconnect: (() => void) | undefined
  closed = false

  constructor(space: Space) {
    this.#space = space
  }

  /** `end` is where the feed ends now. Each `join` needs a `leave`. */
  join(table: Table, end: Place): Tail {
    const known = this.#tails.get(table)
    if (known && known.place.epoch !== end.epoch) this.#abandon(table, known)
    const tail = this.#tails.get(table) ?? new Tail(end)
    this.#tails.set(table, tail)
    tail.listeners++
    if (!this.#following) void this.#follow()
    return tail
  }

  leave(table: Table, tail: Tail): void {
    if (--tail.listeners === 0) this.#abandon(table, tail)
  }

  close(): void {
    this.closed = true
    this.#disconnect?.()
    for (const tail of this.#tails.values()) tail.wake()
  }

  /** Finds out what a blocked read cannot: that the feed was pruned, or that Redis has lost its latest changes. */
  async #look(table: Table, tail: Tail): Promise<void> {
    // An item's `expire` is appended when it is reclaimed, and a listener may be the store's only user.
    this.#space.caretaker.due(table)
    const { epoch, count, mark } = tail.place
    const deadline = table.connection.deadline()
    if (await endsAt(table, { epoch, count, mark }, deadline)) return
    const [last, { feed }] = await Promise.all([lastPlace(table, deadline), table.reload(deadline)])
    const end = last ?? startOf(epoch)
    if (Number(feed?.epoch) === epoch && (end.count > count || end.mark === mark)) return
    if (tail.place.epoch === epoch) this.#abandon(table, tail)
  }

  #abandon(table: Table, tail: Tail): void {
    if (this.#tails.get(table) === tail) this.#tails.delete(table)
    tail.lose()
    if (this.#tails.size === 0) this.#disconnect?.()
  }

  #fail({ code, message }: ResourceError): void {
    const remedy = 'then watch again, with the last cursor as `after`'
    const failure = new ResourceError(code, `the change feed's own connection failed: ${message}; ${remedy}`)
    for (const [table, tail] of this.#tails) {
      tail.failure = failure
      this.#abandon(table, tail)
    }
  }

  /**
   * A lost connection loses no change, since the stream keeps them; listeners wait for it to come back. They are told
   * if Redis keeps refusing it, or if it stays down while the store's main connection is answered.
   */
  async #follow(): Promise<void> {
    this.#following = true
    while (this.#tails.size > 0 && !this.closed) {
      const connection = this.#space.runner.connection.duplicate()
      let wanted = true
      this.#disconnect = () => {
        wanted = false
        connection.close()
      }
      let lastLook = 0
      let refusedSince: number | undefined
      while (wanted) {
        const tails = new Map(this.#tails)
        const places = new Map([...tails].map(([table, { place }]) => [table, place]))
        let failure: ResourceError | undefined
        const found = await awaitEntries(connection, places, BLOCK).catch((error: ResourceError) => {
          failure = error
          return wanted ? sleep(BLOCK) : undefined
        })
        if (found) refusedSince = undefined
        await Promise.all(
          [...(found ?? [])].map(([table, entries]) => extend(table, tails.get(table) as Tail, entries)),
        )
        if (!wanted || (found && performance.now() - lastLook < BLOCK)) continue
        lastLook = performance.now()
        const looks = await Promise.allSettled(
          [...this.#tails].map(([table, tail]) => this.#look(table, tail)),
        )
        const answered = looks.some(({ status }) => status === 'fulfilled')
        if (wanted && failure && (connection.refused || (answered && !connection.ready))) {
          refusedSince ??= performance.now()
          if (performance.now() - refusedSince >= LONGEST_REFUSAL) this.#fail(failure)
        } else refusedSince = undefined
      }
    }
    this.#following = false
  }
}
