/**
 * One process can hold several copies of this package. Next.js loads one for each kind of route and at each hot
 * reload, and a store that is kept on `globalThis` then meets the routers of another copy.
 */
import { VERSION } from './version.generated.js'

/**
 * Gives every copy of this version the `value` of the first copy that asks for `name`. Use it for a module's value
 * that the store and the routers know by its identity: a marker, a class for `instanceof`, a WeakMap that is no cache.
 */
export function sharedByCopies<T>(name: string, value: T): T {
  const key = Symbol.for(`redis-resources@${VERSION}`)
  if (!(key in globalThis)) Object.defineProperty(globalThis, key, { value: new Map() })
  const values: Map<string, T> = Reflect.get(globalThis, key)
  if (!values.has(name)) values.set(name, value)
  return values.get(name) as T
}
