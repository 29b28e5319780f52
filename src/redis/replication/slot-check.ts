/**
 * Whether a Cluster replica holds the whole of a slot. It is not told of a move: while the slot leaves, it reads
 * moved keys as missing, and after one has arrived it may serve it before it has all its keys.
 */
import type { Redis } from 'ioredis'
import type { Keys } from '../../engine/format/keys.js'
import { backOff, type Deadline } from '../../scheduling/deadline.js'
import type { Connection } from '../connection.js'
import { offsetIn } from '../server-info.js'

/** In milliseconds: how long a proof holds, after how long it is renewed, and how long it may take. */
const VALIDITY = 10_000
const RENEWAL = 1000
const PATIENCE = 1000

export class SlotTrust {
  readonly #cluster: Connection
  readonly #primary: Redis
  readonly #replica: Connection
  readonly #keys: Keys
  #proven = Number.NEGATIVE_INFINITY
  #tried = Number.NEGATIVE_INFINITY
  proving: Promise<void> | undefined

  constructor(cluster: Connection, primary: Redis, replica: Connection, keys: Keys) {
    this.#cluster = cluster
    this.#primary = primary
    this.#replica = replica
    this.#keys = keys
  }

  /** The primary refuses a command on these two keys from the first moved key to the last. */
  async checkWhole(deadline: Deadline): Promise<void> {
    const { catalogue, base } = this.#keys
    try {
      await this.#cluster.send({ ...deadline, once: true }, () => this.#primary.exists(catalogue, base))
    } catch (error) {
      this.#proven = Number.NEGATIVE_INFINITY
      throw error
    }
  }

  /** The replica has caught up with a moment at which its primary had the whole slot. */
  async #prove(): Promise<void> {
    const start = performance.now()
    const deadline: Deadline = { at: start + PATIENCE, once: true }
    await this.checkWhole(deadline)
    const wanted = offsetIn(await this.#cluster.send(deadline, () => this.#primary.info('replication')))
    const reached = async (): Promise<number> =>
      offsetIn(await this.#replica.send(deadline, (client) => client.info('replication')))
    for (let tries = 0; (await reached()) < wanted; tries++) await backOff(deadline, tries)
    this.#proven = start
  }

  holds(): boolean {
    if (!this.proving && performance.now() - this.#tried >= RENEWAL) {
      this.proving = this.#prove()
        .catch(() => undefined)
        .finally(() => {
          this.proving = undefined
          this.#tried = performance.now()
        })
    }
    return performance.now() - this.#proven < VALIDITY
  }
}
