/** Finds the stored values that a value which comes back may have been copied from. */

import { branchesOf, commonBranch, narrowToArray, narrowToObject } from '../../schema/branches.js'
import { childAt, type Schema, transforms } from '../../schema/description.js'
import { type Doc, isDoc, own } from '../../schema/values/documents.js'
import { type KeyPath, type Segments, valueAlong } from '../../schema/values/object-paths.js'
import { fingerprint, isSameAsJson } from './equality.js'
import type { WriteSource } from './write-source.js'

/**
 * The stored values that a given value may have been copied from, such as the prices of all the lines of an
 * order. Each lookup table is built once, and only if it is needed.
 */
export class Candidates {
  #byFingerprint: Map<string | undefined, unknown> | undefined
  #byKey: Map<string, unknown[]> | undefined
  readonly #below = new Map<string | undefined, Candidates>()

  constructor(readonly values: readonly unknown[]) {}

  /** Returns the candidate that has the same JSON as `given`, if there is one. */
  find(given: unknown): unknown {
    this.#byFingerprint ??= new Map(this.values.map((value) => [fingerprint(value), value]))
    const text = fingerprint(given)
    return text === undefined ? undefined : this.#byFingerprint.get(text)
  }

  has(given: unknown): boolean {
    return this.find(given) !== undefined
  }

  along(steps: KeyPath): Candidates {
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

interface Found {
  /** The fingerprints of the outputs that are no longer in their place. */
  readonly displaced: Set<string | undefined>
  /** The objects in arrays: all of them, and grouped by schema. */
  readonly elements: Candidates
  readonly bySchema: ReadonlyMap<Schema, Candidates>
}

/** The values that transforms have produced anywhere in one item. It recognises a value that a write has moved. */
export class StoredOutputs {
  readonly #search: () => Found
  #found: Found | undefined

  /** `given` is the whole of the item's next version. */
  constructor(schema: Schema, stored: Doc, given: Doc, source: WriteSource) {
    this.#search = () => search(schema, stored, given, source)
  }

  get #all(): Found {
    this.#found ??= this.#search()
    return this.#found
  }

  get elements(): Candidates {
    return this.#all.elements
  }

  /** Returns the object with the same JSON as `given`, from any array whose elements have this schema. */
  elementLike(schema: Schema, given: unknown): unknown {
    return this.#all.bySchema.get(schema)?.find(given)
  }

  isDisplaced(value: unknown): boolean {
    return this.#all.displaced.has(fingerprint(value))
  }
}

function search(root: Schema, item: Doc, next: Doc, source: WriteSource): Found {
  const displaced = new Set<string | undefined>()
  const elements = new Map<Schema, Doc[]>()

  /** Without a schema, the value is inside the output of a transform. */
  function visit(schema: Schema | undefined, stored: unknown, given: unknown, path: Segments): void {
    if ((schema && !transforms(schema)) || source.isExempt?.(path.join('.'))) return
    if (!isDoc(stored) && !Array.isArray(stored)) {
      if (!isSameAsJson(stored, given)) displaced.add(fingerprint(stored))
      return
    }
    const branches = schema ? branchesOf(schema) : []
    const fitting = isDoc(stored) ? narrowToObject(branches, stored) : narrowToArray(branches)
    const branch = commonBranch(fitting, fitting)
    for (const key of isDoc(stored) ? Object.keys(stored) : stored.keys()) {
      const value = own(stored as Doc, String(key))
      const part = branch?.variants
        .map((variant) => childAt(variant, key))
        .find((inner) => inner && transforms(inner))
      if (branch && !part) continue
      if (part && typeof key === 'number' && isDoc(value) && !elements.get(part)?.push(value))
        elements.set(part, [value])
      visit(part, value, valueAlong(given, [key]), [...path, String(key)])
    }
  }

  visit(root, item, next, [])
  const bySchema = new Map([...elements].map(([schema, values]) => [schema, new Candidates(values)]))
  return { displaced, elements: new Candidates([...elements.values()].flat()), bySchema }
}
