/** Waits for a client to be connected. No command is sent before that, so none waits in the client's own queue. */

import type { Redis } from 'ioredis'
import { abortError, ResourceError } from '../errors.js'
import { type Deadline, withDeadline } from '../scheduling/deadline.js'
import type { RedisEndpoint } from './client.js'
import { isTransient, replyCode, unreachableError } from './errors.js'
import { tlsError, wrongSchemeError } from './tls-errors.js'

function notConnected(error: unknown, address: string): ResourceError {
  return tlsError(error, address) ?? unreachableError(error, address)
}

export class Readiness {
  readonly #endpoint: RedisEndpoint
  /** The calls that wait. Each leaves at its deadline. */
  readonly #waiting = new Set<() => void>()
  #lastError: unknown
  closed = false

  constructor(endpoint: RedisEndpoint) {
    this.#endpoint = endpoint
    if (!endpoint.owned) return
    endpoint.client.on('error', (error: Error & { lastNodeError?: unknown }) => {
      this.#lastError = error.lastNodeError ?? error
    })
    endpoint.client.on('ready', () => {
      this.#lastError = undefined
    })
  }

  get ready(): boolean {
    return this.#endpoint.client.status === 'ready' && !this.closed
  }

  /** The latest try to connect was turned down, as for a wrong password or certificate. */
  get refused(): boolean {
    return !isTransient(this.#lastError) || tlsError(this.#lastError, this.#endpoint.address) !== undefined
  }

  /** The first connection of our own client, which fails at once instead of being tried again. */
  async connect(deadline: Deadline): Promise<void> {
    const { client, address } = this.#endpoint
    await withDeadline(deadline, client.connect(), () => undefined).catch(() => {
      const error = this.#lastError
      const mismatch = replyCode(error) ? undefined : wrongSchemeError(client as Redis, error, address)
      throw mismatch ?? notConnected(error, address)
    })
  }

  close(): void {
    this.closed = true
    this.#wake()
  }

  /** Why nothing can be sent while it is not ready. */
  failure(): ResourceError {
    if (this.closed) return new ResourceError('unavailable', 'the store is closed; open another')
    return notConnected(this.#lastError, this.#endpoint.address)
  }

  readonly #wake = (): void => {
    for (const wake of this.#waiting) wake()
  }

  #woken(deadline: Deadline, failure: unknown): Promise<void> {
    const { client, address } = this.#endpoint
    let wake = (): void => undefined
    const woken = new Promise<void>((resolve) => {
      wake = resolve
    })
    if (this.#waiting.size === 0) client.on('ready', this.#wake).on('end', this.#wake)
    this.#waiting.add(wake)
    const late = (): Error =>
      deadline.signal?.aborted ? abortError(false) : notConnected(this.#lastError ?? failure, address)
    return withDeadline(deadline, woken, late).finally(() => {
      this.#waiting.delete(wake)
      if (this.#waiting.size === 0) client.off('ready', this.#wake).off('end', this.#wake)
    })
  }

  /** `failure` ended the caller's last try. It is reported if the store itself closed the connection. */
  async wait(deadline: Deadline, failure?: unknown): Promise<void> {
    const { client, owned } = this.#endpoint
    const idle = (): boolean => client.status === 'wait' || (owned && client.status === 'end')
    if (idle() && !this.closed) client.connect().catch(() => undefined)
    while (!this.ready) {
      if (this.closed || client.status === 'end') throw this.failure()
      await this.#woken(deadline, failure)
    }
  }
}
