/**
 * What the values of a column prove about its spelling. The possible spellings are the bits of a number. Readers
 * note what each value allows; the first value that needs the verdict causes one pass over the whole file.
 */
export class Evidence {
  /** A verdict was asked for before the whole file had been seen, so the rows at hand must be read again. */
  wanted = false
  complete = false
  readonly #allowed = new Map<string, number>()

  note(topic: string, allowed: number): void {
    if (!this.complete) this.#allowed.set(topic, (this.#allowed.get(topic) ?? allowed) & allowed)
  }

  /** The spellings that every value allows: none where values disagree, undefined where nothing was noted. */
  verdict(topic: string): number | undefined {
    this.wanted = !this.complete
    return this.#allowed.get(topic)
  }
}
