/**
 * Checks that a Cluster replica holds all of a slot. A replica is not told of a move: while the slot leaves, it reads
 * moved keys as missing, and after one has arrived it may serve it before it has all its keys.
 */

import type { Redis } from 'ioredis'
import type { Deadline } from '../../scheduling/deadline.js'
import { waitToRetry } from '../../scheduling/retry.js'
import type { Connection } from '../connection.js'
import { offsetIn } from '../server-info.js'

/** In milliseconds: how long a check stays valid, after how long it is repeated, and how long it may take. */
const VALID_FOR = 10_000
const RENEW_AFTER = 1000
const PROOF_TIMEOUT = 1000

export class SlotCheck {
  readonly #cluster: Connection
  readonly #primary: Redis
  readonly #replica: Connection
  readonly #keys: string[]
  #proven = Number.NEGATIVE_INFINITY
  #tried = Number.NEGATIVE_INFINITY
  proving: Promise<void> | undefined

  /** `keys` are two keys of the slot: one that exists, and one that does not. */
  constructor(cluster: Connection, primary: Redis, replica: Connection, keys: string[]) {
    this.#cluster = cluster
    this.#primary = primary
    this.#replica = replica
    this.#keys = keys
  }

  /** Fails while the slot is moving: the primary then refuses a command on several keys unless it has them all. */
  async checkWhole(deadline: Deadline): Promise<void> {
    try {
      await this.#cluster.send({ ...deadline, noRetry: true }, () => this.#primary.exists(this.#keys))
    } catch (error) {
      this.#proven = Number.NEGATIVE_INFINITY
      throw error
    }
  }

  /** Waits until the replica has caught up with a moment at which its primary had the whole slot. */
  async #prove(): Promise<void> {
    const start = performance.now()
    const deadline: Deadline = { at: start + PROOF_TIMEOUT, noRetry: true }
    await this.checkWhole(deadline)
    const wanted = offsetIn(await this.#cluster.send(deadline, () => this.#primary.info('replication')))
    const reached = async (): Promise<number> =>
      offsetIn(await this.#replica.send(deadline, (client) => client.info('replication')))
    for (let tries = 0; (await reached()) < wanted; tries++)
      await waitToRetry('replicaBehind', tries, deadline)
    this.#proven = start
  }

  holds(): boolean {
    if (!this.proving && performance.now() - this.#tried >= RENEW_AFTER) {
      this.proving = this.#prove()
        .catch(() => undefined)
        .finally(() => {
          this.proving = undefined
          this.#tried = performance.now()
        })
    }
    return performance.now() - this.#proven < VALID_FOR
  }
}
