/** Compares a value that came back with the stored one. The order of keys never matters. */
import { LIMITS } from '../../limits.js'
import { type Doc, isDoc, own } from '../../schema/values/documents.js'

export type Equality = (stored: unknown, given: unknown) => boolean

/** A key whose value is undefined is not stored, so it counts as absent. */
function keysOf(doc: Doc): string[] {
  return Object.keys(doc).filter((key) => doc[key] !== undefined)
}

function deep(sameScalar: Equality): Equality {
  return function same(stored, given): boolean {
    if (Array.isArray(stored)) {
      if (!Array.isArray(given) || given.length !== stored.length) return false
      return stored.every((element, i) => same(element, given[i]))
    }
    if (!isDoc(stored) || !isDoc(given)) return sameScalar(stored, given)
    const keys = keysOf(stored)
    return keys.length === keysOf(given).length && keys.every((key) => same(stored[key], own(given, key)))
  }
}

function isSameScalar(stored: unknown, given: unknown): boolean {
  if (stored instanceof Date && given instanceof Date) return stored.getTime() === given.getTime()
  return Object.is(stored, given)
}

/** True when `given` is the stored value, with the same types. */
export const isSame: Equality = deep(isSameScalar)

/** True when `given` is the stored value or its JSON form, in which dates and bigints are strings. */
export const isSameAsJson: Equality = deep((stored, given) => {
  if (typeof given !== 'string') return stored === given || isSameScalar(stored, given)
  if (stored instanceof Date) return stored.toJSON() === given
  return (typeof stored === 'bigint' ? String(stored) : stored) === given
})

function canonicalText(value: unknown, levels: number): string | undefined {
  if (typeof value === 'bigint') return `"${value}"`
  if (typeof value !== 'object' || value === null || value instanceof Date) return JSON.stringify(value)
  const list = Array.isArray(value)
  if (levels < 0 || !(list || isDoc(value))) return undefined
  let text = list ? '[' : '{'
  for (const key of list ? value.keys() : keysOf(value).sort()) {
    const part = canonicalText((value as Doc)[key], levels - 1)
    if (part === undefined) return undefined
    text += list ? `${part},` : `${JSON.stringify(key)}:${part},`
  }
  return `${text}.`
}

/** Returns a text that two values share if `isSameAsJson` holds. Undefined for a value that cannot be stored. */
export function fingerprint(value: unknown): string | undefined {
  return canonicalText(value, LIMITS.itemDepth + 1)
}
