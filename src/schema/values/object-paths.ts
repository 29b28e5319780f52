/** Reads and sets values at dotted paths. No function here changes its argument. */
import { type Doc, isDoc, own, put } from './documents.js'

/** A dotted path, split at its dots. */
export type Segments = readonly string[]

/** True for the path itself too. */
export function isWithin(path: string, outer: string): boolean {
  return path === outer || path.startsWith(`${outer}.`)
}

/** Keys of objects, and positions in arrays. */
export type KeyPath = readonly (string | number)[]

export function valueAlong(value: unknown, steps: KeyPath): unknown {
  return steps.reduce((holder: unknown, step) => {
    if (typeof step === 'number') return Array.isArray(holder) ? holder[step] : undefined
    return isDoc(holder) ? own(holder, step) : undefined
  }, value)
}

export function valueAt(doc: Doc, path: string): unknown {
  return valueAlong(doc, path.split('.'))
}

function changed(doc: Doc, [key = '', ...rest]: readonly string[], value: unknown): Doc {
  const inner = own(doc, key)
  const copy = { ...doc }
  if (rest.length === 0) {
    if (value === undefined) delete copy[key]
    else put(copy, key, value)
  } else if (isDoc(inner)) put(copy, key, changed(inner, rest, value))
  else if (inner === undefined) put(copy, key, changed({}, rest, value))
  return copy
}

/** Creates missing objects on the way. If any other value is on the way, such as null, nothing is set. */
export function withValue(doc: Doc, path: string, value: unknown): Doc {
  return changed(doc, path.split('.'), value)
}

export function withoutValue(doc: Doc, path: string): Doc {
  return valueAt(doc, path) === undefined ? doc : changed(doc, path.split('.'), undefined)
}

/** Returns the empty path for a top-level field. */
export function parentOf(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf('.')))
}

/** Returns one value for each object of each array on the way, with undefined where the value is missing. */
export function valuesAt(value: unknown, segments: readonly string[], depth = 0): unknown[] {
  const key = segments[depth]
  if (key === undefined) return [value]
  if (Array.isArray(value))
    return value.filter(isDoc).flatMap((element) => valuesAt(element, segments, depth))
  return isDoc(value) ? valuesAt(own(value, key), segments, depth + 1) : [undefined]
}
