/** Warns of what looks like a renamed field: the default of the new name hides the value under the old one. */

import { dottedDefaultPath } from '../../codec/defaults.js'
import { dottedPath, isOption, keysAt, nestedSchemasOf, type PathStep } from '../../codec/path-steps.js'
import type { Schema } from '../../schema/description.js'
import { variantsOf } from '../../schema/description.js'
import type { Model } from '../../schema/model/model.js'
import { withoutSystemKeys } from '../../schema/validate.js'
import { type Doc, isDoc, own } from '../../schema/values/documents.js'
import type { Catalogue } from '../format/catalogue.js'
import { indexPathsOf } from '../format/indexes.js'

const MAX_NAMED = 10

/** The paths that each definition has been warned of, in any partition. */
const warned = new WeakMap<Model, Set<string>>()

/** The stored paths that the schema lacks. In an object that takes any key, only those that were once `declared`. */
function* undeclaredPaths(
  schema: Schema,
  value: unknown,
  above: PathStep[],
  declared: Set<string>,
): Generator<string> {
  if (typeof value !== 'object' || value === null) return
  const parts = nestedSchemasOf(schema)
  const options = parts.filter(({ step }) => typeof step === 'object' && 'when' in step)
  const objects = variantsOf(schema, 'output').filter((variant) => variant.kind === 'object')
  if (options.length === 0 && objects.length > 0 && isDoc(value)) {
    for (const key of Object.keys(value)) {
      if (objects.some((object) => Object.hasOwn(object.members, key))) continue
      const path = dottedPath([...above, key])
      if (!objects.some((object) => object.otherKeys) || declared.has(path)) yield path
    }
  }
  for (const { step, schema } of parts) {
    if (isOption(value, step)) yield* undeclaredPaths(schema, value, above, declared)
    for (const key of keysAt(value, step))
      yield* undeclaredPaths(schema, own(value as Doc, String(key)), [...above, step], declared)
  }
}

function declaredPaths({ defaults, indexes }: Catalogue): Set<string> {
  return new Set([...defaults.map(dottedDefaultPath), ...indexes.flatMap(indexPathsOf)])
}

/** `items` have every stored field, and are about to be given the defaults of `added`. */
export function warnOfRenames(
  model: Model,
  catalogue: Catalogue,
  items: readonly Doc[],
  added: readonly string[],
): void {
  const named = warned.get(model) ?? new Set()
  warned.set(model, named)
  const declared = declaredPaths(catalogue)
  const left = new Set<string>()
  for (const item of named.size < MAX_NAMED ? items : []) {
    for (const path of undeclaredPaths(model.schema, withoutSystemKeys(item), [], declared))
      if (!named.has(path)) left.add(path)
  }
  if (left.size === 0) return
  const paths = [...left].slice(0, MAX_NAMED)
  for (const path of paths) named.add(path)
  process.emitWarning(
    `${model.name}: stored items hold ${paths.join(', ')}, which the schema no longer has, and are being given ` +
      `the default of ${added.join(', ')}. If a field was renamed, its values are still under the old name: ` +
      'have migrate take them from there, whatever the new field holds. See "Renaming a field" in the manual.',
    { code: 'REDIS_RESOURCES_POSSIBLE_RENAME' },
  )
}
