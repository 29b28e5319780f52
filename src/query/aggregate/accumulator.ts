/** The sum, the least, the greatest and the mean of a series of values. */

type Numeric = number | bigint

export interface NumberStats {
  sum: Numeric
  min: Numeric | null
  max: Numeric | null
  avg: number | null
}

export class Accumulator {
  #count = 0
  #numbers = 0
  /** What rounding has taken from `#numbers`, by Neumaier's method: the error does not grow with the count. */
  #lost = 0
  #bigints = 0n
  #onlyBigints = true
  #min: Numeric | null = null
  #max: Numeric | null = null

  /** Ignores everything but numbers and bigints. */
  add(value: unknown): void {
    if (typeof value === 'bigint') this.#bigints += value
    else if (typeof value === 'number') this.#addNumber(value)
    else return
    this.#count++
    if (this.#min === null || value < this.#min) this.#min = value
    if (this.#max === null || value > this.#max) this.#max = value
  }

  #addNumber(value: number): void {
    const before = this.#numbers
    const sum = before + value
    if (Number.isFinite(sum)) {
      this.#lost += Math.abs(before) >= Math.abs(value) ? before - sum + value : value - sum + before
    }
    this.#numbers = sum
    this.#onlyBigints = false
  }

  stats(zero: Numeric): NumberStats {
    if (this.#count === 0) return { sum: zero, min: null, max: null, avg: null }
    const sum = this.#onlyBigints ? this.#bigints : this.#numbers + this.#lost + Number(this.#bigints)
    return { sum, min: this.#min, max: this.#max, avg: Number(sum) / this.#count }
  }
}
