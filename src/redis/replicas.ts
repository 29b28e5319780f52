/** Chooses a replica to send queries to. A query stays on one replica, since each of its calls continues the last. */

import type { Redis } from 'ioredis'
import type { Deadline } from '../scheduling/deadline.js'
import { RETRY_POLICY, waitToRetry } from '../scheduling/retry.js'
import { type KeyGroup, primaryOf, replicaClient } from './client.js'
import { Connection } from './connection.js'
import { offsetIn, replicasIn } from './server-info.js'

/** In milliseconds: how long a slot check stays valid, after how long it is repeated, and how long it may take. */
const VALID_FOR = 10_000
const RENEW_AFTER = 1000
const PROOF_TIMEOUT = 1000

/** Work that runs in the background, one run at a time, with a pause between runs. Its failures are ignored. */
class BackgroundCheck {
  running: Promise<void> | undefined
  #endedAt = Number.NEGATIVE_INFINITY

  constructor(private readonly pauseMs: number) {}

  startIfDue(work: () => Promise<void>): void {
    if (this.running || performance.now() - this.#endedAt < this.pauseMs) return
    this.running = work()
      .catch(() => undefined)
      .finally(() => {
        this.running = undefined
        this.#endedAt = performance.now()
      })
  }
}

/**
 * Checks that a Cluster replica holds all of a slot. A replica is not told of a move: while the slot leaves, it reads
 * moved keys as missing, and after one has arrived it may serve it before it has all its keys.
 */
class SlotCheck {
  #proven = Number.NEGATIVE_INFINITY
  readonly proof = new BackgroundCheck(RENEW_AFTER)

  /** `keys` are two keys of the slot: one that exists, and one that does not. */
  constructor(
    private readonly cluster: Connection,
    private readonly primary: Redis,
    private readonly replica: Connection,
    private readonly keys: string[],
  ) {}

  /** Fails while the slot is moving: the primary then refuses a command on several keys unless it has them all. */
  async checkWhole(deadline: Deadline): Promise<void> {
    try {
      await this.cluster.send({ ...deadline, noRetry: true }, () => this.primary.exists(this.keys))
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
    const wanted = offsetIn(await this.cluster.send(deadline, () => this.primary.info('replication')))
    const reached = async (): Promise<number> =>
      offsetIn(await this.replica.send(deadline, (client) => client.info('replication')))
    for (let tries = 0; (await reached()) < wanted; tries++)
      await waitToRetry('replicaBehind', tries, deadline)
    this.#proven = start
  }

  holds(): boolean {
    this.proof.startIfDue(() => this.#prove())
    return performance.now() - this.#proven < VALID_FOR
  }
}

/** In milliseconds: how long it may take to ask the primary for its replicas, and to connect to one. */
const REFRESH_TIMEOUT = 1000

/** The chosen replica of one primary. */
interface Choice {
  readonly primary: Redis
  connection: Connection | undefined
  /** In a Cluster, by hash tag. */
  readonly slotChecks: Map<string, SlotCheck>
  readonly refresh: BackgroundCheck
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
  readonly #choices = new Map<Redis, Choice>()
  #closed = false

  /** `connection` leads to the primary, or to the Cluster. */
  constructor(private readonly connection: Connection) {}

  get connections(): Connection[] {
    return [...this.#choices.values()].flatMap(({ connection }) => connection ?? [])
  }

  #choiceFor(keys: KeyGroup): Choice | undefined {
    const primary = this.#closed ? undefined : primaryOf(this.connection.endpoint.client, keys)
    if (!primary) return undefined
    const choice = this.#choices.get(primary) ?? {
      primary,
      slotChecks: new Map(),
      connection: undefined,
      refresh: new BackgroundCheck(RETRY_POLICY.replicaRefresh.atMostEveryMs),
    }
    this.#choices.set(primary, choice)
    choice.refresh.startIfDue(() => this.#refresh(choice))
    return choice
  }

  async #refresh(choice: Choice): Promise<void> {
    const { primary, connection: current } = choice
    const { endpoint, timeout, maxInFlight } = this.connection
    const deadline: Deadline = { at: performance.now() + REFRESH_TIMEOUT, noRetry: true, admitted: true }
    const online = replicasIn(await this.connection.send(deadline, () => primary.info('replication')))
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
    if (!this.connection.endpoint.client.isCluster) return { connection, slotCheck: undefined }
    const slotCheck =
      choice.slotChecks.get(keys.root) ??
      new SlotCheck(this.connection, choice.primary, connection, [keys.catalogue, keys.base])
    choice.slotChecks.set(keys.root, slotCheck)
    return { connection, slotCheck }
  }

  /** Resolves once a replica for these keys has been looked for. */
  async prepare(keys: ReplicatedKeys): Promise<void> {
    await this.#choiceFor(keys)?.refresh.running
    const slotCheck = this.#replicaFor(keys)?.slotCheck
    if (slotCheck && !slotCheck.holds()) await slotCheck.proof.running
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
