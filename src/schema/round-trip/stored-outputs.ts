/** Finds the outputs of transforms in a stored item. */
import type { Schema } from '../description.js'
import { childAt, transforms } from '../description.js'
import { type Doc, isDoc, own } from '../documents.js'
import type { Segments } from '../object-paths.js'
import { commonBranch, narrowToArray, narrowToObject, readingsOf } from '../readings.js'
import { valueAlong } from './ambiguity.js'
import { Candidates } from './candidates.js'
import { fingerprint, isShownAs } from './equality.js'
import type { Sender } from './sender.js'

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
  constructor(schema: Schema, stored: Doc, given: Doc, source: Sender) {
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

function search(root: Schema, item: Doc, next: Doc, source: Sender): Found {
  const displaced = new Set<string | undefined>()
  const elements = new Map<Schema, Doc[]>()

  /** Without a schema, the value is inside the output of a transform. */
  function visit(schema: Schema | undefined, stored: unknown, given: unknown, path: Segments): void {
    if ((schema && !transforms(schema)) || source.isExempt?.(path.join('.'))) return
    if (!isDoc(stored) && !Array.isArray(stored)) {
      if (!isShownAs(stored, given)) displaced.add(fingerprint(stored))
      return
    }
    const branches = schema ? readingsOf(schema) : []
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
