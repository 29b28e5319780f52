/** The client's side of lua/lib/receipts.lua, which makes a write apply once however often it is sent. */

import type { ServerClock } from '../../redis/clock.js'
import type { Deadline } from '../../scheduling/deadline.js'
import { randomToken } from '../../schema/ids.js'
import type { Keys } from '../format/keys.js'

/** In milliseconds: how far past its deadline a request may still run, and as far again its receipt lives. */
const MARGIN = 300_000

export interface Receipt {
  readonly slot: number
  readonly serial: number
}

export class Receipts {
  readonly #client = randomToken()
  readonly #timeout: number
  readonly #clock: ServerClock
  readonly #free: number[] = []
  /** The prefixes under which this client has a hash. */
  readonly #roots = new Set<string>()
  #slots = 0
  #serial = 0
  /** Some request may still be on its way, and needs its receipt when it arrives. */
  doubtful = false

  constructor(timeout: number, clock: ServerClock) {
    this.#timeout = timeout
    this.#clock = clock
  }

  take({ root }: Keys): Receipt {
    this.#roots.add(root)
    return { slot: this.#free.pop() ?? this.#slots++, serial: ++this.#serial }
  }

  release({ slot }: Receipt): void {
    this.#free.push(slot)
  }

  text({ slot, serial }: Receipt, { at }: Deadline, again: boolean): string {
    const latest = Math.ceil(this.#clock.now() + at - performance.now() + MARGIN)
    const life = Math.ceil(this.#timeout + 2 * MARGIN)
    return `${this.#client} ${slot} ${serial} ${latest} ${life} ${again ? 1 : 0}`
  }

  /** The keys that can go when the store closes. */
  spentKeys(): string[] {
    const idle = !this.doubtful && this.#free.length === this.#slots
    return idle ? [...this.#roots].map((root) => `${root}$receipts:${this.#client}`) : []
  }
}
