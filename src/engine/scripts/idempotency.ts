/** Names the idempotency records, by which lua/lib/receipts.lua applies a write once however often it is sent. */

import type { ServerClock } from '../../redis/server-info.js'
import type { Deadline } from '../../scheduling/deadline.js'
import { randomToken } from '../../schema/values/ids.js'
import type { ResourceKeys } from '../format/keys.js'

/** In milliseconds: how long after its deadline a request may still run. Its record lives that long again. */
const MARGIN = 300_000

export interface IdempotencyKey {
  readonly slot: number
  readonly serial: number
}

export class IdempotencyRecords {
  readonly #client = randomToken()
  readonly #free: number[] = []
  /** The prefixes under which this client has a hash. */
  readonly #roots = new Set<string>()
  #slots = 0
  #serial = 0
  /** Some request may still be on its way, and needs its record when it arrives. */
  inDoubt = false

  constructor(
    private readonly timeout: number,
    private readonly clock: ServerClock,
  ) {}

  take({ root }: ResourceKeys): IdempotencyKey {
    this.#roots.add(root)
    return { slot: this.#free.pop() ?? this.#slots++, serial: ++this.#serial }
  }

  release({ slot }: IdempotencyKey): void {
    this.#free.push(slot)
  }

  text({ slot, serial }: IdempotencyKey, { at }: Deadline, again: boolean): string {
    const latest = Math.ceil(this.clock.now() + at - performance.now() + MARGIN)
    const life = Math.ceil(this.timeout + 2 * MARGIN)
    return `${this.#client} ${slot} ${serial} ${latest} ${life} ${again ? 1 : 0}`
  }

  /** The keys that can go when the store closes. */
  spentKeys(): string[] {
    const idle = !this.inDoubt && this.#free.length === this.#slots
    return idle ? [...this.#roots].map((root) => `${root}$receipts:${this.#client}`) : []
  }
}
