/** Tells the catalogues what a definition needs. From then on every writer keeps it, whatever its own says. */
import { isDeepStrictEqual } from 'node:util'
import { fault } from '../../errors.js'
import { filterSpec, type Index, pathsOf, signatureOf, specsOf } from '../../schema/indexes.js'
import type { Model } from '../../schema/model.js'
import { type Catalogue, type Link, withNewIndexes, withState } from '../../storage/catalogue.js'
import type { Space } from '../../storage/space.js'
import type { Table } from '../../storage/table.js'
import { finishCascade } from '../removal/cascade.js'
import { defaultedKeys, describeDefault } from './defaults.js'

export function isNeededBy(model: Model): (index: Index) => boolean {
  const needed = new Set(specsOf(model).map(signatureOf))
  return (index) => needed.has(signatureOf(index))
}

export function checkPartitions({ name, partitions }: Model, catalogue: Catalogue): void {
  if (catalogue.revision === undefined || catalogue.partitions === partitions) return
  const stored = `${name} is stored ${catalogue.partitions ? `in ${catalogue.partitions}` : 'without'} partitions`
  const remedy = 'export it with that number, and import it under another name or namespace'
  throw fault(
    'invalid_definition',
    'partitions',
    `${stored}, and the number decides where each item lives; ${remedy}`,
  )
}

/** A partitioned resource keeps only their number in its own place, which is in `home`. */
export async function registerPartitions(model: Model, home: Space): Promise<void> {
  if (!model.partitions) return
  await home.table(model.name).amend((catalogue) => {
    checkPartitions(model, catalogue)
    return { ...catalogue, partitions: model.partitions }
  })
}

async function withDefinition(model: Model, catalogue: Catalogue): Promise<Catalogue> {
  if (!model.partitions) checkPartitions(model, catalogue)
  const stored = new Set(catalogue.indexes.filter(({ state }) => state !== 'dropping').map(signatureOf))
  const defaults = [...catalogue.defaults]
  for (const key of defaultedKeys(model)) {
    if (defaults.some((known) => known.key === key)) continue
    // A resource that is only now created has no older writer to tell the value.
    defaults.push(
      catalogue.revision === undefined ? { key, filled: false } : await describeDefault(model, key),
    )
  }
  const epoch = catalogue.feed?.epoch ?? String(Date.now())
  const feed = model.feedLength ? { maxLength: String(model.feedLength), epoch } : catalogue.feed
  const missing = specsOf(model).filter((spec) => !stored.has(signatureOf(spec)))
  return {
    ...withNewIndexes(catalogue, missing),
    defaults,
    feed,
    files: catalogue.files || model.files.size > 0,
  }
}

export function register(model: Model, table: Table): Promise<void> {
  return table.amend((catalogue) => withDefinition(model, catalogue))
}

/** Marks for dropping whatever is stored and not in the definition. */
export function retireUnused(model: Model, table: Table): Promise<void> {
  const isNeeded = isNeededBy(model)
  const keys = defaultedKeys(model)
  return table.amend((catalogue) => ({
    ...withState(
      catalogue,
      catalogue.indexes.filter((index) => !isNeeded(index)),
      'dropping',
    ),
    defaults: catalogue.defaults.filter(({ key }) => keys.includes(key)),
    feed: model.feedLength ? catalogue.feed : undefined,
  }))
}

/** The links to `to` that some indices call for. `stored` are those that it has from this resource. */
function linksFor(
  model: Model,
  indexes: readonly Index[],
  to: string,
  stored: readonly Link[],
  overrule: boolean,
): Link[] {
  return indexes.flatMap((index) => {
    if (index.to !== to || index.state === 'dropping') return []
    const [path = ''] = pathsOf(index)
    const reference = model.references.get(path)
    const declares = reference && signatureOf(filterSpec(model, reference.field)) === signatureOf(index)
    const declared = declares ? reference.onDelete : undefined
    const standing = stored.find((link) => link.index === index.name)?.onDelete
    const onDelete = overrule ? (declared ?? standing) : (standing ?? declared)
    if (!onDelete) return []
    return { resource: model.name, index: index.name, path, onDelete, ready: index.state === 'ready' }
  })
}

/**
 * Lists the resource's references in the catalogues of their targets, where a deletion looks for them. Only an
 * opening that has succeeded may `overrule` a stored `onDelete`.
 */
export async function publishLinks(model: Model, table: Table, overrule = false): Promise<void> {
  const isOurs = ({ resource }: Link): boolean => resource === model.name
  for (const to of new Set(table.catalogue.indexes.flatMap((index) => index.to ?? []))) {
    const target = table.space.table(to)
    /** Undefined if the target has the right links. */
    const wanted = ({ indexes }: Catalogue, { referrers }: Catalogue): Link[] | undefined => {
      const links = linksFor(model, indexes, to, referrers.filter(isOurs), overrule)
      return isDeepStrictEqual(links, referrers.filter(isOurs)) ? undefined : links
    }
    // While an index is built or dropped, another process may have published it since the target was read.
    const settled = table.catalogue.indexes.every((index) => index.to !== to || index.state === 'ready')
    if (settled && !wanted(table.catalogue, target.catalogue)) continue
    await target.reload()
    await target.amend(async (catalogue) => {
      const links = wanted(target === table ? catalogue : await table.reload(), catalogue)
      if (!links) return catalogue
      await finishCascade(target)
      return { ...catalogue, referrers: [...catalogue.referrers.filter((link) => !isOurs(link)), ...links] }
    })
  }
}
