/** Tests and removes the paths that a definition hides from clients. */
import { holdsKeys, isOpaque, memberOf, type Schema, variantsOf } from '../description.js'
import { type Doc, isDoc } from '../values/documents.js'
import { isWithin, withoutValue } from '../values/object-paths.js'
import type { Model } from './model.js'

export function isHidden({ hidden }: Pick<Model, 'hidden'>, path: string): boolean {
  return hidden.some((outer) => isWithin(path, outer))
}

/** True for a hidden path, and for one whose value holds a hidden one. */
export function revealsHidden(model: Model, path: string): boolean {
  return isHidden(model, path) || model.hidden.some((inner) => isWithin(inner, path))
}

function undeclaredIn(schemas: readonly Schema[], doc: Doc, path: string): string[] {
  const variants = schemas.flatMap((schema) => variantsOf(schema, 'output'))
  if (variants.some(isOpaque) || !variants.some(holdsKeys)) return []
  return Object.keys(doc).flatMap((key) => {
    if (key.includes('.')) return []
    const [members, value] = [variants.flatMap((variant) => memberOf(variant, key) ?? []), doc[key]]
    if (members.length === 0) return `${path}.${key}`
    return isDoc(value) ? undeclaredIn(members, value, `${path}.${key}`) : []
  })
}

/** Returns the nested paths of an item that this schema lacks. Another version of the schema may hide them. */
export function undeclaredPaths({ schema, keys }: Model, item: Doc): string[] {
  const paths: string[] = []
  for (const key of keys) {
    const value = item[key]
    if (isDoc(value)) paths.push(...undeclaredIn([memberOf(schema, key) as Schema], value, key))
  }
  return paths
}

export function withoutHidden(model: Model, item: Doc): Doc {
  return undeclaredPaths(model, item).reduce(withoutValue, model.hidden.reduce(withoutValue, item))
}
