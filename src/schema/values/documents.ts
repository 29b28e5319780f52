/** Helpers for plain objects whose keys come from outside the program. */

/** An item, or a part of one, before its type is known. */
export type Doc = Record<string, unknown>

/** True for object literals and parsed JSON; false for arrays, dates and class instances. */
export function isDoc(value: unknown): value is Doc {
  if (typeof value !== 'object' || value === null) return false
  const prototype: unknown = Object.getPrototypeOf(value)
  // The second test admits literals from another realm, whose Object.prototype is not ours.
  return prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null
}

/** Reads a property without falling through to the prototype, where `constructor` lives. */
export function own(doc: Doc, key: string): unknown {
  return Object.hasOwn(doc, key) ? doc[key] : undefined
}

/** Sets a property without running the `__proto__` setter. */
export function put(doc: Doc, key: string, value: unknown): void {
  if (key !== '__proto__') doc[key] = value
  else Object.defineProperty(doc, key, { value, enumerable: true, writable: true, configurable: true })
}

/** Names a value's type for an error message, such as "an array". */
export function kindOf(value: unknown): string {
  if (value === null || value === undefined) return String(value)
  if (Array.isArray(value)) return 'an array'
  if (isDoc(value)) return 'an object'
  if (typeof value === 'object') return `a ${value.constructor?.name ?? 'class instance'}`
  return typeof value === 'number' && !Number.isFinite(value) ? String(value) : `a ${typeof value}`
}

/** Estimates the length of a value's JSON. */
export function roughLength(value: unknown): number {
  if (typeof value === 'string') return value.length
  if (typeof value !== 'object' || value === null) return 8
  let length = 8
  if (Array.isArray(value)) for (const element of value) length += 1 + roughLength(element)
  else for (const key in value) length += key.length + roughLength((value as Doc)[key])
  return length
}
