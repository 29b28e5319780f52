/**
 * Stores in the catalogues what a definition needs. From then on every writer maintains it, whatever its own
 * definition.
 */

import { isDeepStrictEqual } from 'node:util'
import { constantText, type DefaultPath, defaultedFields, defaultPathId } from '../../codec/defaults.js'
import { errorAt } from '../../errors.js'
import type { Model } from '../../schema/model/model.js'
import {
  type Catalogue,
  type IncomingReference,
  withIndexState,
  withNewIndexes,
} from '../format/catalogue.js'
import { filterSpec, type Index, indexPathsOf, indexSpecsOf, signatureOf } from '../format/indexes.js'
import type { Keyspace, Table } from '../table.js'
import { finishCascade } from '../write/deletion.js'
import { updateCatalogueAndWarn } from './warnings.js'

export function isNeededBy(model: Model): (index: Index) => boolean {
  const needed = new Set(indexSpecsOf(model).map(signatureOf))
  return (index) => needed.has(signatureOf(index))
}

export function isDefaultOf(model: Model): (field: DefaultPath) => boolean {
  const declared = new Set(defaultedFields(model).map(defaultPathId))
  return (field) => declared.has(defaultPathId(field))
}

export function checkPartitions({ name, partitions }: Model, catalogue: Catalogue): void {
  if (catalogue.revision === undefined || catalogue.partitions === partitions) return
  const stored = `${name} is stored ${catalogue.partitions ? `in ${catalogue.partitions}` : 'without'} partitions`
  const remedy = 'export it with that number, and import it under another name or namespace'
  const message = `${stored}, and the number decides where each item lives; ${remedy}`
  throw errorAt('invalid_definition', 'partitions', message)
}

/** For a partitioned resource, the namespace's own keyspace holds only the number of partitions. */
export async function registerPartitions(model: Model, home: Keyspace): Promise<void> {
  if (!model.partitions) return
  await home.table(model.name).updateCatalogue((catalogue) => {
    checkPartitions(model, catalogue)
    return { ...catalogue, partitions: model.partitions }
  })
}

/** It only adds, so that an opening which fails has taken nothing away. */
async function withDefinition(model: Model, catalogue: Catalogue, replica: boolean): Promise<Catalogue> {
  if (!model.partitions) checkPartitions(model, catalogue)
  const stored = new Set(catalogue.indexes.filter(({ state }) => state !== 'dropping').map(signatureOf))
  const defaults = [...catalogue.defaults]
  const known = new Set(defaults.map(defaultPathId))
  for (const field of defaultedFields(model)) {
    // A replica takes no write, and must open although its primary's release lists no nested defaults.
    if (known.has(defaultPathId(field)) || (replica && field.inside)) continue
    // The text is for writers with an older schema, and a new resource has none.
    const text = catalogue.revision === undefined ? undefined : await constantText(field)
    defaults.push({ key: field.key, inside: field.inside, filled: false, text })
  }
  const epoch = catalogue.feed?.epoch ?? String(Date.now())
  const grows = (model.feedLength ?? 0) > Number(catalogue.feed?.maxLength ?? 0)
  const feed = grows ? { maxLength: String(model.feedLength), epoch } : catalogue.feed
  const missing = indexSpecsOf(model).filter((spec) => !stored.has(signatureOf(spec)))
  return {
    ...withNewIndexes(catalogue, missing),
    defaults,
    feed,
    files: catalogue.files || model.files.size > 0,
  }
}

export function registerDefinition(model: Model, table: Table): Promise<void> {
  return table.updateCatalogue((catalogue) => withDefinition(model, catalogue, table.runner.readOnly))
}

/** Overwrites the stored `onDelete` and feed length with the definition's. It is for after an opening has succeeded. */
export async function overwriteSettings(model: Model, table: Table): Promise<void> {
  await publishReferences(model, table, true)
  await updateCatalogueAndWarn(table, (catalogue) => {
    if (!model.feedLength || !catalogue.feed) return catalogue
    return { ...catalogue, feed: { ...catalogue.feed, maxLength: String(model.feedLength) } }
  })
}

/** Marks for dropping whatever is stored and not in the definition. */
export function markUnusedForDrop(model: Model, table: Table): Promise<void> {
  const isNeeded = isNeededBy(model)
  const unused = ({ indexes }: Catalogue): Index[] => indexes.filter((index) => !isNeeded(index))
  return updateCatalogueAndWarn(table, (catalogue) => ({
    ...withIndexState(catalogue, unused(catalogue), 'dropping'),
    defaults: catalogue.defaults.filter(isDefaultOf(model)),
    feed: model.feedLength ? catalogue.feed : undefined,
  }))
}

/**
 * The references to the resource `to` that some indices need. `stored` are those that it has from this resource now.
 */
function linksFor(
  model: Model,
  indexes: readonly Index[],
  to: string,
  stored: readonly IncomingReference[],
  overwrite: boolean,
): IncomingReference[] {
  return indexes.flatMap((index) => {
    if (index.to !== to || index.state === 'dropping') return []
    const [path = ''] = indexPathsOf(index)
    const reference = model.references.get(path)
    const declares = reference && signatureOf(filterSpec(model, reference.field)) === signatureOf(index)
    const declared = declares ? reference.onDelete : undefined
    const current = stored.find((link) => link.index === index.name)?.onDelete
    const onDelete = overwrite ? (declared ?? current) : (current ?? declared)
    if (!onDelete) return []
    return { resource: model.name, index: index.name, path, onDelete, ready: index.state === 'ready' }
  })
}

/**
 * Lists the resource's references in the catalogues of their targets, where a deletion looks for them. Only an
 * opening that has succeeded may `overwrite` a stored `onDelete`.
 */
export async function publishReferences(model: Model, table: Table, overwrite = false): Promise<void> {
  const isOurs = ({ resource }: IncomingReference): boolean => resource === model.name
  for (const to of new Set(table.catalogue.indexes.flatMap((index) => index.to ?? []))) {
    const target = table.keyspace.table(to)
    /** Undefined if the target already lists the right references. */
    const wanted = ({ indexes }: Catalogue, { referrers }: Catalogue): IncomingReference[] | undefined => {
      const links = linksFor(model, indexes, to, referrers.filter(isOurs), overwrite)
      return isDeepStrictEqual(links, referrers.filter(isOurs)) ? undefined : links
    }
    // While an index is built or dropped, another process may have published it since the target was read.
    const settled = table.catalogue.indexes.every((index) => index.to !== to || index.state === 'ready')
    if (settled && !wanted(table.catalogue, target.catalogue)) continue
    await target.reload()
    await updateCatalogueAndWarn(target, async (catalogue) => {
      const links = wanted(target === table ? catalogue : await table.reload(), catalogue)
      if (!links) return catalogue
      await finishCascade(target)
      return { ...catalogue, referrers: [...catalogue.referrers.filter((link) => !isOurs(link)), ...links] }
    })
  }
}
