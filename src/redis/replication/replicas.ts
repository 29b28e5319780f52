/** Finds a replica to send queries to. A query stays with one, since its slices continue each other. */
import type { Redis } from 'ioredis'
import type { Keys } from '../../engine/format/keys.js'
import type { Runner } from '../../engine/scripts/runner.js'
import type { Deadline } from '../../scheduling/deadline.js'
import { primaryOf, replicaClient } from '../client.js'
import { Connection } from '../connection.js'
import { replicasIn } from '../server-info.js'
import { SlotTrust } from './slot-check.js'

/** In milliseconds: how often the primary is asked whether the replica is still in step, and for how long. */
const REVIEW_INTERVAL = 1000
const REVIEW_TIMEOUT = 1000

/** The chosen replica of one primary. */
interface Choice {
  readonly primary: Redis
  runner: Runner | undefined
  /** In a Cluster, for the slot of each root. */
  readonly trust: Map<string, SlotTrust>
  reviewed: number
  review: Promise<void> | undefined
}

export interface Replica {
  readonly runner: Runner
  /** To be asked after its answer, which is good only if this does not fail. */
  readonly trust: SlotTrust | undefined
}

export class Replicas {
  readonly #primary: Runner
  readonly #connection: Connection
  readonly #choices = new Map<Redis, Choice>()
  #closed = false

  constructor(primary: Runner) {
    this.#primary = primary
    this.#connection = primary.connection
  }

  get connections(): Connection[] {
    return [...this.#choices.values()].flatMap(({ runner }) => runner?.connection ?? [])
  }

  #choiceFor(keys: Keys): Choice | undefined {
    const primary = this.#closed ? undefined : primaryOf(this.#connection.endpoint.client, keys)
    if (!primary) return undefined
    const choice = this.#choices.get(primary) ?? {
      primary,
      trust: new Map(),
      runner: undefined,
      reviewed: Number.NEGATIVE_INFINITY,
      review: undefined,
    }
    this.#choices.set(primary, choice)
    if (!choice.review && performance.now() - choice.reviewed >= REVIEW_INTERVAL) {
      choice.review = this.#review(choice)
        .catch(() => undefined)
        .finally(() => Object.assign(choice, { review: undefined, reviewed: performance.now() }))
    }
    return choice
  }

  async #review(choice: Choice): Promise<void> {
    const { primary } = choice
    const { endpoint, timeout, maxInFlight } = this.#connection
    const deadline: Deadline = { at: performance.now() + REVIEW_TIMEOUT, once: true, admitted: true }
    const online = replicasIn(await this.#connection.send(deadline, () => primary.info('replication')))
    const current = choice.runner?.connection
    if (current?.ready && online.some(({ host, port }) => `${host}:${port}` === current.endpoint.address))
      return
    current?.close()
    choice.runner = undefined
    choice.trust.clear()
    const chosen = online[Math.floor(Math.random() * online.length)]
    if (!chosen || this.#closed) return
    const client = replicaClient(endpoint.client, primary, chosen, timeout)
    const connection = new Connection(
      { client, owned: true, address: `${chosen.host}:${chosen.port}` },
      timeout,
      maxInFlight,
    )
    choice.runner = this.#primary.onReplica(connection)
    await connection.connect(deadline)
  }

  #replicaFor(keys: Keys): Replica | undefined {
    const choice = this.#choiceFor(keys)
    const runner = choice?.runner
    if (!runner?.connection.ready || !choice) return undefined
    if (!this.#connection.endpoint.client.isCluster) return { runner, trust: undefined }
    const trust =
      choice.trust.get(keys.root) ?? new SlotTrust(this.#connection, choice.primary, runner.connection, keys)
    choice.trust.set(keys.root, trust)
    return { runner, trust }
  }

  /** Resolves once a replica for these keys has been looked for. */
  async prepare(keys: Keys): Promise<void> {
    await this.#choiceFor(keys)?.review
    const trust = this.#replicaFor(keys)?.trust
    if (trust && !trust.holds()) await trust.proving
  }

  find(keys: Keys): Replica | undefined {
    const replica = this.#replicaFor(keys)
    return replica?.trust?.holds() === false ? undefined : replica
  }

  close(): void {
    this.#closed = true
    for (const { runner } of this.#choices.values()) runner?.connection.close()
  }
}
