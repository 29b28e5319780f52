/** Looks up stored values by their JSON. */
import { isDoc, own } from '../documents.js'
import { fingerprint } from './equality.js'

/**
 * The stored values that a given value may have been copied from, such as the prices of all the lines of an
 * order. Each lookup table is built once, and only if it is needed.
 */
export class Candidates {
  readonly values: readonly unknown[]
  #byFingerprint: Map<string | undefined, unknown> | undefined
  #byKey: Map<string, unknown[]> | undefined
  readonly #below = new Map<string | undefined, Candidates>()

  constructor(values: readonly unknown[]) {
    this.values = values
  }

  /** Returns the candidate that has the same JSON as `given`, if there is one. */
  find(given: unknown): unknown {
    this.#byFingerprint ??= new Map(this.values.map((value) => [fingerprint(value), value]))
    const text = fingerprint(given)
    return text === undefined ? undefined : this.#byFingerprint.get(text)
  }

  has(given: unknown): boolean {
    return this.find(given) !== undefined
  }

  along(steps: readonly (string | number)[]): Candidates {
    return steps.reduce((below: Candidates, step) => below.at(step), this)
  }

  #valuesAt(key: string): unknown[] {
    if (!this.#byKey) {
      this.#byKey = new Map()
      for (const doc of this.values.filter(isDoc)) {
        for (const name of Object.keys(doc)) {
          if (!this.#byKey.get(name)?.push(own(doc, name))) this.#byKey.set(name, [own(doc, name)])
        }
      }
    }
    return this.#byKey.get(key) ?? []
  }

  /** The candidates for a key of an object, or for any position of an array. */
  at(step: string | number): Candidates {
    const key = typeof step === 'string' ? step : undefined
    const below =
      this.#below.get(key) ??
      new Candidates(key === undefined ? this.values.filter(Array.isArray).flat() : this.#valuesAt(key))
    this.#below.set(key, below)
    return below
  }
}
