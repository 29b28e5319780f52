/** Notices the writes that keep losing the race for an item, and has them ask for a turn; see lua/lib/turns.lua. */
import { randomToken } from '../../schema/ids.js'
import type { Write, WriteOutcome } from './writes.js'

interface Loser {
  readonly token: string
  readonly losses: number
  /** When it last lost, by `performance.now()`. */
  readonly at: number
}

const LOSSES_BORNE = 3
/** In milliseconds. A writer that takes longer from reading to writing would hold others up too long. */
const SLOWEST_TRY = 250
const SLACK = 20
const MOST_KNOWN = 2000

/** A build or a cascade must also get past the callers in its own process. */
function keyOf({ id, emptying }: Write, chore: boolean): string {
  return `${chore || emptying ? 'chore' : 'call'} ${id}`
}

export class Turns {
  readonly #losers = new Map<string, Loser>()

  /** The same writes, with `turn` where one is due. */
  asking(writes: readonly Write[], chore: boolean): readonly Write[] {
    if (this.#losers.size === 0) return writes
    return writes.map((write) => {
      const loser = write.match ? this.#losers.get(keyOf(write, chore)) : undefined
      const took = performance.now() - (loser?.at ?? 0)
      if (!loser || loser.losses < LOSSES_BORNE || took > SLOWEST_TRY) return write
      return { ...write, turn: { token: loser.token, length: Math.ceil(2 * took) + SLACK } }
    })
  }

  /** `outcome` is that of a call which had these writes, among any to other resources. */
  note(writes: readonly Write[], chore: boolean, { refused, id, skipped }: WriteOutcome): void {
    const lost = refused === 'changed' || refused === 'earlier' ? [id] : skipped
    if (!lost && (refused || this.#losers.size === 0)) return
    if (this.#losers.size > MOST_KNOWN) this.#losers.clear()
    for (const write of writes.filter(({ match }) => match)) {
      const key = keyOf(write, chore)
      const { token = randomToken(), losses = 0 } = this.#losers.get(key) ?? {}
      if (lost?.includes(write.id))
        this.#losers.set(key, { token, losses: losses + 1, at: performance.now() })
      else if (!refused) this.#losers.delete(key)
    }
  }
}
