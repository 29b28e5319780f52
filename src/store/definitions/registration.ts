/** Tells the catalogues what a definition needs. From then on every writer keeps it, whatever its own says. */
import { filterSpec, type Index, pathsOf, signatureOf, specsOf } from '../../schema/indexes.js'
import type { Model } from '../../schema/model.js'
import { type Catalogue, type Link, withNewIndexes, withState } from '../../storage/catalogue.js'
import type { Table } from '../../storage/table.js'
import { finishCascade } from '../removal/cascade.js'
import { defaultedKeys, describeDefault } from './defaults.js'

export function isNeededBy(model: Model): (index: Index) => boolean {
  const needed = new Set(specsOf(model).map(signatureOf))
  return (index) => needed.has(signatureOf(index))
}

async function withDefinition(model: Model, catalogue: Catalogue): Promise<Catalogue> {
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

function linkFor(model: Model, index: Index, stored: Link | undefined): Link | undefined {
  const [path = ''] = pathsOf(index)
  const reference = model.references.get(path)
  const declared = reference && signatureOf(filterSpec(model, reference.field)) === signatureOf(index)
  const onDelete = declared ? reference.onDelete : stored?.onDelete
  if (index.state === 'dropping' || !onDelete) return undefined
  return { resource: model.name, index: index.name, path, onDelete, ready: index.state === 'ready' }
}

/** Lists the resource's references in the catalogues of their targets, where a deletion looks for them. */
export async function publishLinks(model: Model, table: Table): Promise<void> {
  for (const to of new Set(table.catalogue.indexes.flatMap((index) => index.to ?? []))) {
    const target = table.space.table(to)
    await target.reload()
    await target.amend(async (catalogue) => {
      const { indexes } = target === table ? catalogue : await table.reload()
      const ours = catalogue.referrers.filter(({ resource }) => resource === model.name)
      const links = indexes
        .filter((index) => index.to === to)
        .flatMap(
          (index) =>
            linkFor(
              model,
              index,
              ours.find((link) => link.index === index.name),
            ) ?? [],
        )
      if (JSON.stringify(links) === JSON.stringify(ours)) return catalogue
      await finishCascade(target)
      return {
        ...catalogue,
        referrers: [...catalogue.referrers.filter((link) => !ours.includes(link)), ...links],
      }
    })
  }
}
