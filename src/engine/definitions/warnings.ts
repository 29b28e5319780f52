/**
 * The warnings of an opening that may not be what the application meant: one that makes a catalogue protect less than
 * it did, as an outdated definition would, and one that hides a renamed field's value behind the default of its new
 * name.
 */

import { dottedDefaultPath } from '../../codec/defaults.js'
import { dottedPath, isOption, keysAt, nestedSchemasOf, type PathStep } from '../../codec/path-steps.js'
import { type Schema, variantsOf } from '../../schema/description.js'
import { memoize } from '../../schema/memoize.js'
import type { Model } from '../../schema/model/model.js'
import type { OnDelete } from '../../schema/model/references.js'
import { withoutSystemKeys } from '../../schema/validate.js'
import { type Doc, isDoc, own } from '../../schema/values/documents.js'
import type { Catalogue } from '../format/catalogue.js'
import { indexPathsOf } from '../format/indexes.js'
import type { Table } from '../table.js'

/** `reach` is how much a deletion of the target does to the items that refer to it. */
const ON_DELETE: Record<OnDelete, { readonly name: string; readonly reach: number }> = {
  restrict: { name: 'restrict', reach: 0 },
  null: { name: 'setNull', reach: 1 },
  unset: { name: 'setNull', reach: 1 },
  remove: { name: 'setNull', reach: 1 },
  cascade: { name: 'cascade', reach: 2 },
}

function* loosenings(name: string, before: Catalogue, after: Catalogue): Generator<string> {
  for (const { resource, index, path, onDelete } of before.referrers) {
    const link = after.referrers.find((other) => other.resource === resource && other.index === index)
    const [was, now] = [ON_DELETE[onDelete], ON_DELETE[link?.onDelete ?? onDelete]]
    if (now.reach > was.reach)
      yield `${resource}: onDelete of ${path}, which refers to ${name}, changes from ${was.name} to ${now.name}`
  }
  for (const index of before.indexes) {
    const stays = after.indexes.some((other) => other.name === index.name && other.state !== 'dropping')
    if (stays || index.state === 'dropping') continue
    if (index.kind === 'unique')
      yield `${name}: the unique rule on ${indexPathsOf(index).join(', ')} is dropped`
    if (index.kind === 'reference')
      yield `${name}: the reference from ${indexPathsOf(index)} to ${index.to} is dropped`
  }
  if (!before.feed) return
  if (!after.feed) yield `${name}: the change feed is dropped, with all its changes`
  else if (Number(after.feed.maxLength) < Number(before.feed.maxLength))
    yield `${name}: the change feed shrinks from ${before.feed.maxLength} to ${after.feed.maxLength} changes`
}

/** Like `table.updateCatalogue`. It also warns if the write fails, since the write may have landed. */
export async function updateCatalogueAndWarn(
  table: Table,
  change: Parameters<Table['updateCatalogue']>[0],
): Promise<void> {
  const found = new Set<string>()
  try {
    await table.updateCatalogue(async (catalogue) => {
      const changed = await change(catalogue)
      for (const text of loosenings(table.name, catalogue, changed)) found.add(text)
      return changed
    })
  } finally {
    for (const text of found) {
      const message = `${text}, for every process. If that is not meant, open the store with the right definition.`
      process.emitWarning(message, { code: 'REDIS_RESOURCES_RULE_LOOSENED' })
    }
  }
}

const MAX_NAMED = 10

/** The paths that each definition has been warned of, in any partition. */
const warnedOf = memoize((_: Model) => new Set<string>())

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
  const named = warnedOf(model)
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
