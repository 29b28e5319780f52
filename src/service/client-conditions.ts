/**
 * Tells a client's conditions from a hook's, which may grant access and so must match exactly. Comparing values
 * cannot do that: a client can send the very condition that the hook sets or checks for. So a condition stays the
 * client's only if no hook has read or written it.
 */

import { inspect } from 'node:util'
import { LOGICAL } from '../query/filter/parse.js'
import type { Doc } from '../schema/values/documents.js'
import { isDoc } from '../schema/values/documents.js'

export class ClientConditions {
  /** For each filter and object of operators, the getters of the values that no hook has used. */
  readonly #unused = new Map<Doc, Map<string, () => unknown>>()

  /** The filter must be valid, and is changed in place. */
  constructor(filter: Doc) {
    this.#watchFilter(filter)
  }

  /** Watches operands as deep down as it can, so that a hook which spreads the filter has not read them. */
  #watchFilter(filter: Doc): void {
    const plain: string[] = []
    for (const [key, given] of Object.entries(filter)) {
      if (LOGICAL.includes(key)) for (const part of given as Doc[]) this.#watchFilter(part)
      else if (isDoc(given)) this.#watch(given, Object.keys(given))
      else plain.push(key)
    }
    this.#watch(filter, plain)
  }

  /** Replaces values with accessors. Unlike a proxy, those survive `structuredClone` in a hook. */
  #watch(doc: Doc, keys: readonly string[]): void {
    const values = { ...doc }
    const unused = new Map<string, () => unknown>()
    this.#unused.set(doc, unused)
    for (const key of keys) {
      const get = (): unknown => {
        unused.delete(key)
        return values[key]
      }
      const set = (value: unknown): void => {
        unused.delete(key)
        values[key] = value
      }
      unused.set(key, get)
      Object.defineProperty(doc, key, { get, set })
    }
    // Otherwise `console.log` would show "[Getter/Setter]".
    const shown = (key: string): unknown[] => [key, unused.has(key) ? values[key] : doc[key]]
    Object.defineProperty(doc, inspect.custom, {
      value: () => Object.fromEntries(Object.keys(doc).map(shown)),
    })
  }

  /** The client's conditions that no hook has used or replaced, in the form of `parseFilter`'s option `except`. */
  untouched(): Map<Doc, Set<string>> {
    const untouched = new Map<Doc, Set<string>>()
    for (const [doc, unused] of this.#unused) {
      const kept = [...unused].filter(([key, get]) => Object.getOwnPropertyDescriptor(doc, key)?.get === get)
      untouched.set(doc, new Set(kept.map(([key]) => key)))
    }
    return untouched
  }
}
