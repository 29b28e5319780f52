/** A model joined to one revision of the stored catalogue, which another process may change at any time. */

import { undeclaredIn } from '../codec/defaults.js'
import { errorAt } from '../errors.js'
import type { Field } from '../schema/model/fields.js'
import { ID_FIELD, type Model } from '../schema/model/model.js'
import type { Catalogue, StoredDefault } from './format/catalogue.js'
import { fieldsReadBy } from './format/index-entries.js'
import type { Index, IndexSpec } from './format/indexes.js'
import { filterSpec, indexPathsOf, orderedSpec, signatureOf, uniqueSpec } from './format/indexes.js'
import { modelFields, namedFields, RowLayout } from './format/rows.js'
import { ALL_IDS, type ReadyIndexes } from './read/plan.js'

export interface CatalogueView {
  readonly model: Model
  readonly catalogue: Catalogue
  readonly indexes: ReadyIndexes
  /** The top-level fields that stored indices read and the schema lacks. A patch needs their values. */
  readonly undeclaredKeys: readonly string[]
  /** The whole item, with the fields of `undeclaredKeys` as its internal fields. */
  readonly forWriting: RowLayout
  /** The stored defaults of fields that the schema lacks. Writes add the constant ones. */
  readonly undeclaredDefaults: readonly StoredDefault[]
  /** The model's unique rules whose index is not complete, and its references whose index is not there. */
  readonly unenforced: readonly IndexSpec[]
}

function notReadyError(path: string): Error {
  const message = 'has no complete index; wait for its build, or open the store again'
  return errorAt('index_not_ready', path, message)
}

/** `keys` are the top-level fields that a write changes; by default all. */
export function checkRulesReady({ unenforced }: CatalogueView, keys?: readonly string[]): void {
  const rule = unenforced.find(
    ({ paths }) => !keys || paths.some(({ segments }) => keys.includes(segments[0] as string)),
  )
  if (rule) throw notReadyError(indexPathsOf(rule).join(','))
}

function unenforcedRules(model: Model, { indexes }: Catalogue): IndexSpec[] {
  const enforced = indexes
    .filter(({ kind, state }) => state === 'ready' || (kind === 'reference' && state === 'building'))
    .map(signatureOf)
  const references = [...model.references.values()].map(({ field }) => filterSpec(model, field))
  return [...model.unique.map(uniqueSpec), ...references].filter(
    (rule) => !enforced.includes(signatureOf(rule)),
  )
}

function readyIndexesOf(model: Model, catalogue: Catalogue): ReadyIndexes {
  const ready = new Map(catalogue.indexes.filter((i) => i.state === 'ready').map((i) => [signatureOf(i), i]))
  const byField = (
    fields: ReadonlyMap<string, Field>,
    specOf: (field: Field) => IndexSpec,
  ): Map<string, Index | undefined> =>
    new Map([...fields].map(([path, field]) => [path, ready.get(signatureOf(specOf(field)))]))
  const finder =
    (found: Map<string, Index | undefined>): ReadyIndexes['forSort'] =>
    (field) => {
      const index = field === ID_FIELD ? ALL_IDS : found.get(field.path)
      if (index) return index
      throw notReadyError(field.path)
    }
  const filters = byField(model.filterable, (field) => filterSpec(model, field))
  const forValues = finder(filters)
  const forWords = finder(byField(model.searchable, (field) => filterSpec(model, field)))
  return {
    forFilter: (field) => (field.collation === 'words' ? forWords : forValues)(field),
    forSort: finder(byField(model.sortable, (field) => orderedSpec([field]))),
    setsOf: ({ path }) => (filters.get(path)?.kind === 'counted' ? filters.get(path)?.name : undefined),
    compound: model.compound.flatMap((fields) => {
      const index = ready.get(signatureOf(orderedSpec(fields)))
      return index ? { fields, index } : []
    }),
  }
}

export function viewOf(model: Model, catalogue: Catalogue): CatalogueView {
  const undeclaredKeys = fieldsReadBy(catalogue.indexes).filter((key) => !model.keys.includes(key))
  return {
    model,
    catalogue,
    indexes: readyIndexesOf(model, catalogue),
    undeclaredKeys,
    forWriting: new RowLayout(modelFields(model), namedFields(undeclaredKeys)),
    undeclaredDefaults: undeclaredIn(model, catalogue.defaults),
    unenforced: unenforcedRules(model, catalogue),
  }
}
