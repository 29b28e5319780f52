/** Chooses a replica to send queries to. A query stays on one replica, since each of its calls continues the last. */

import type { Redis } from 'ioredis'
import type { Deadline } from '../../scheduling/deadline.js'
import { RETRY_POLICY } from '../../scheduling/retry.js'
import { type KeyGroup, primaryOf, replicaClient } from '../client.js'
import { Connection } from '../connection.js'
import { replicasIn } from '../server-info.js'
import { SlotCheck } from './slot-check.js'

/** In milliseconds: how long it may take to ask the primary for its replicas, and to connect to one. */
const REFRESH_TIMEOUT = 1000

/** The chosen replica of one primary. */
interface Choice {
  readonly primary: Redis
  connection: Connection | undefined
  /** In a Cluster, by hash tag. */
  readonly slotChecks: Map<string, SlotCheck>
  refreshedAt: number
  refreshing: Promise<void> | undefined
}

/** The keys of a query. */
export interface ReplicatedKeys extends KeyGroup {
  /** The same for all the keys with this hash tag. */
  readonly root: string
  /** A key that exists. `base` itself is no key. */
  readonly catalogue: string
}

export interface Replica {
  readonly connection: Connection
  /** In a Cluster, the replica's answer counts only if `checkWhole` succeeds afterwards. */
  readonly slotCheck: SlotCheck | undefined
}

export class Replicas {
  readonly #connection: Connection
  readonly #choices = new Map<Redis, Choice>()
  #closed = false

  /** `connection` leads to the primary, or to the Cluster. */
  constructor(connection: Connection) {
    this.#connection = connection
  }

  get connections(): Connection[] {
    return [...this.#choices.values()].flatMap(({ connection }) => connection ?? [])
  }

  #choiceFor(keys: KeyGroup): Choice | undefined {
    const primary = this.#closed ? undefined : primaryOf(this.#connection.endpoint.client, keys)
    if (!primary) return undefined
    const choice = this.#choices.get(primary) ?? {
      primary,
      slotChecks: new Map(),
      connection: undefined,
      refreshedAt: Number.NEGATIVE_INFINITY,
      refreshing: undefined,
    }
    this.#choices.set(primary, choice)
    if (
      !choice.refreshing &&
      performance.now() - choice.refreshedAt >= RETRY_POLICY.replicaRefresh.atMostEveryMs
    ) {
      choice.refreshing = this.#refresh(choice)
        .catch(() => undefined)
        .finally(() => Object.assign(choice, { refreshing: undefined, refreshedAt: performance.now() }))
    }
    return choice
  }

  async #refresh(choice: Choice): Promise<void> {
    const { primary, connection: current } = choice
    const { endpoint, timeout, maxInFlight } = this.#connection
    const deadline: Deadline = { at: performance.now() + REFRESH_TIMEOUT, noRetry: true, admitted: true }
    const online = replicasIn(await this.#connection.send(deadline, () => primary.info('replication')))
    if (current?.ready && online.some(({ host, port }) => `${host}:${port}` === current.endpoint.address))
      return
    current?.close()
    choice.connection = undefined
    choice.slotChecks.clear()
    const chosen = online[Math.floor(Math.random() * online.length)]
    if (!chosen || this.#closed) return
    const client = replicaClient(endpoint.client, primary, chosen, timeout)
    const address = `${chosen.host}:${chosen.port}`
    choice.connection = new Connection({ client, owned: true, address }, timeout, maxInFlight)
    await choice.connection.connect(deadline)
  }

  #replicaFor(keys: ReplicatedKeys): Replica | undefined {
    const choice = this.#choiceFor(keys)
    const connection = choice?.connection
    if (!connection?.ready || !choice) return undefined
    if (!this.#connection.endpoint.client.isCluster) return { connection, slotCheck: undefined }
    const slotCheck =
      choice.slotChecks.get(keys.root) ??
      new SlotCheck(this.#connection, choice.primary, connection, [keys.catalogue, keys.base])
    choice.slotChecks.set(keys.root, slotCheck)
    return { connection, slotCheck }
  }

  /** Resolves once a replica for these keys has been looked for. */
  async prepare(keys: ReplicatedKeys): Promise<void> {
    await this.#choiceFor(keys)?.refreshing
    const slotCheck = this.#replicaFor(keys)?.slotCheck
    if (slotCheck && !slotCheck.holds()) await slotCheck.proving
  }

  find(keys: ReplicatedKeys): Replica | undefined {
    const replica = this.#replicaFor(keys)
    return replica?.slotCheck?.holds() === false ? undefined : replica
  }

  close(): void {
    this.#closed = true
    for (const connection of this.connections) connection.close()
  }
}
