/** Reading and comparing JSON values. */

export type Fields = Record<string, unknown>

export function isObject(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

/** A field may be named `constructor`, which every object inherits. */
export function own<T>(holder: Record<string, T>, key: string): T | undefined {
  return Object.hasOwn(holder, key) ? holder[key] : undefined
}

export function valueAt(root: unknown, path: readonly string[]): unknown {
  return path.reduce((value, key) => (isObject(value) ? own(value, key) : undefined), root)
}

export function isSame(a: unknown, b: unknown): boolean {
  return JSON.stringify(a) === JSON.stringify(b)
}

export function without(fields: Fields, ...keys: string[]): Fields {
  return Object.fromEntries(Object.entries(fields).filter(([key]) => !keys.includes(key)))
}

/** The dotted paths at which two values differ. */
export function differences(a: unknown, b: unknown, path: readonly string[] = []): string[] {
  if (!isObject(a) || !isObject(b)) return isSame(a, b) ? [] : [path.join('.')]
  const keys = new Set([...Object.keys(a), ...Object.keys(b)])
  return [...keys].flatMap((key) => differences(own(a, key), own(b, key), [...path, key]))
}

export function isWithin(path: string, outer: string): boolean {
  return path === outer || path.startsWith(`${outer}.`)
}
