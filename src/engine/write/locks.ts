/** A write that keeps losing the race for an item asks for a short lock on it. lua/lib/turns.lua grants the lock. */
import { randomToken } from '../../schema/values/ids.js'
import type { ScriptWrite, WriteReply } from './writes.js'

interface LosingWrite {
  readonly token: string
  readonly losses: number
  /** When it last lost, by `performance.now()`. */
  readonly at: number
}

const LOSSES_BEFORE_LOCK = 3
/** In milliseconds. A writer that takes longer from reading to writing would hold others up too long. */
const SLOWEST_TRY = 250
const SLACK = 20
const MAX_TRACKED = 2000

/** Background work is counted apart, since it must also win against the calls of its own process. */
function keyOf({ id, emptying }: ScriptWrite, background: boolean): string {
  return `${background || emptying ? 'background' : 'call'} ${id}`
}

export class WriteLocks {
  readonly #losers = new Map<string, LosingWrite>()

  /** The same writes, with a request for a lock on those that need one. */
  withLockRequests(writes: readonly ScriptWrite[], background: boolean): readonly ScriptWrite[] {
    if (this.#losers.size === 0) return writes
    return writes.map((write) => {
      const loser = write.match ? this.#losers.get(keyOf(write, background)) : undefined
      const took = performance.now() - (loser?.at ?? 0)
      if (!loser || loser.losses < LOSSES_BEFORE_LOCK || took > SLOWEST_TRY) return write
      return { ...write, turn: { token: loser.token, length: Math.ceil(2 * took) + SLACK } }
    })
  }

  /** The reply is that of a call with these writes, and perhaps with others to other resources. */
  noteResult(
    writes: readonly ScriptWrite[],
    background: boolean,
    { refused, id, skipped }: WriteReply,
  ): void {
    const lost = refused === 'changed' || refused === 'earlier' ? [id] : skipped
    if (!lost && (refused || this.#losers.size === 0)) return
    if (this.#losers.size > MAX_TRACKED) this.#losers.clear()
    for (const write of writes.filter(({ match }) => match)) {
      const key = keyOf(write, background)
      const { token = randomToken(), losses = 0 } = this.#losers.get(key) ?? {}
      if (lost?.includes(write.id))
        this.#losers.set(key, { token, losses: losses + 1, at: performance.now() })
      else if (!refused) this.#losers.delete(key)
    }
  }
}
