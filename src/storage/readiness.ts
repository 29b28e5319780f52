/** Waits for a client to be connected. Nothing is handed to one that is not, so nothing waits in its queue. */
import { ResourceError } from '../errors.js'
import type { Endpoint } from './client.js'
import { type Deadline, within } from './deadline.js'
import { aborted, replyCode, unreachable } from './failures.js'

export class Readiness {
  readonly #endpoint: Endpoint
  /** They leave when their time is up. */
  readonly #waiting = new Set<() => void>()
  #lastError: unknown
  closed = false

  constructor(endpoint: Endpoint) {
    this.#endpoint = endpoint
    if (!endpoint.owned) return
    endpoint.client.on('error', (error: unknown) => {
      this.#lastError = error
    })
    endpoint.client.on('ready', () => {
      if (!replyCode(this.#lastError)) this.#lastError = undefined
    })
  }

  get ready(): boolean {
    return this.#endpoint.client.status === 'ready' && !this.closed
  }

  /** The first connection of our own client, which fails at once instead of being tried again. */
  async connect(deadline: Deadline): Promise<void> {
    const { client, address } = this.#endpoint
    // A database number that the server lacks shows only as an error event on a connection that works.
    const connecting = client.connect().then(() => (this.#lastError ? Promise.reject() : undefined))
    await within(deadline, connecting, () => undefined).catch(() => {
      throw unreachable(this.#lastError, address)
    })
  }

  close(): void {
    this.closed = true
    this.#wake()
  }

  /** Why nothing can be sent while it is not ready. */
  failure(): ResourceError {
    if (this.closed) return new ResourceError('unavailable', 'the store is closed; open another')
    return unreachable(this.#lastError, this.#endpoint.address)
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
      deadline.signal?.aborted ? aborted(false) : unreachable(this.#lastError ?? failure, address)
    return within(deadline, woken, late).finally(() => {
      this.#waiting.delete(wake)
      if (this.#waiting.size === 0) client.off('ready', this.#wake).off('end', this.#wake)
    })
  }

  /** `failure` ended the caller's last try. It is the cause where the store itself has left the connection. */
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
