/** The promise of a call in a transaction. It knows whether anyone has waited for it. */
export class Call extends Promise<unknown> {
  #source: Promise<unknown> = Promise.resolve()
  #heeded = false

  static override get [Symbol.species](): PromiseConstructor {
    return Promise
  }

  static of(source: Promise<unknown>): Call {
    const call = new Call((resolve) => resolve(source))
    call.#source = source
    // A failure that nobody heeds is the transaction's to report, not the process's.
    Promise.prototype.then.call(call, undefined, () => undefined)
    return call
  }

  // biome-ignore lint/suspicious/noThenProperty: it is a promise, and `await` and `catch` both come here
  override then<A, B>(
    fulfilled?: ((value: unknown) => A | PromiseLike<A>) | null,
    rejected?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.#heeded = true
    return super.then(fulfilled, rejected)
  }

  /** Waits for the call, and fails if it failed unheeded. */
  async end(): Promise<void> {
    await this.#source.catch((error: unknown) => {
      if (!this.#heeded) throw error
    })
  }
}
