/** The promise of a call in a transaction. It knows whether anyone has waited for it. */
export class TrackedPromise extends Promise<unknown> {
  #source: Promise<unknown> = Promise.resolve()
  #awaited = false

  static override get [Symbol.species](): PromiseConstructor {
    return Promise
  }

  static of(source: Promise<unknown>): TrackedPromise {
    const promise = new TrackedPromise((resolve) => resolve(source))
    promise.#source = source
    // The transaction reports a failure that nobody awaits, so it is no unhandled rejection.
    Promise.prototype.then.call(promise, undefined, () => undefined)
    return promise
  }

  // biome-ignore lint/suspicious/noThenProperty: it is a promise, and `await` and `catch` both come here
  override then<A, B>(
    fulfilled?: ((value: unknown) => A | PromiseLike<A>) | null,
    rejected?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.#awaited = true
    return super.then(fulfilled, rejected)
  }

  /** Waits for the call. Throws its error if nobody has awaited it. */
  async end(): Promise<void> {
    await this.#source.catch((error: unknown) => {
      if (!this.#awaited) throw error
    })
  }
}
