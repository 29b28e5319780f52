/**
 * Collects what a column's values prove about its format, such as the order of day and month. Each possible format is
 * a bit. Readers note the formats that each value allows. The first value that needs the verdict causes one pass over
 * the whole file.
 */
export class Evidence {
  /** A verdict was asked for before the whole file had been seen, so the current rows must be read again. */
  wanted = false
  complete = false
  readonly #allowed = new Map<string, number>()

  note(topic: string, allowed: number): void {
    if (!this.complete) this.#allowed.set(topic, (this.#allowed.get(topic) ?? allowed) & allowed)
  }

  /** Returns the formats that every value allows: none if values disagree, and undefined if nothing was noted. */
  verdict(topic: string): number | undefined {
    this.wanted = !this.complete
    return this.#allowed.get(topic)
  }
}
