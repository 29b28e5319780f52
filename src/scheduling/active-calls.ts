import { ResourceError } from '../errors.js'

/** Counts the calls in progress, so that closing a store does not cut one off halfway. */
export class ActiveCalls {
  #running = 0
  #idle: (() => void) | undefined
  #ended = false

  get ended(): boolean {
    return this.#ended
  }

  /** `call` may throw before it returns its promise. */
  readonly track = async <T>(call: () => Promise<T>): Promise<T> => {
    if (this.#ended) throw new ResourceError('unavailable', 'the store is closed; open another')
    this.#running++
    try {
      return await call()
    } finally {
      if (--this.#running === 0) this.#idle?.()
    }
  }

  /** Refuses new calls, and waits for the others for at most `maxWait` milliseconds. */
  async end(maxWait: number): Promise<void> {
    this.#ended = true
    if (this.#running === 0) return
    let timer: NodeJS.Timeout | undefined
    await new Promise<void>((resolve) => {
      this.#idle = resolve
      timer = setTimeout(resolve, maxWait)
    })
    clearTimeout(timer)
  }
}
