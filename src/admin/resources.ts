/** The resources of a store, as an admin may know them. */

import { ResourceError } from '../errors.js'
import { servedCollectionOf, visibleModelOf } from '../rest/access/hidden.js'
import { resolvePath } from '../schema/model/fields.js'
import { isHidden, revealsHidden } from '../schema/model/hidden.js'
import { type Model, SYSTEM_KEYS } from '../schema/model/model.js'
import { suggest } from '../schema/names.js'
import type { Collection } from '../store/collection.js'
import { collectionsOf } from '../store/internals.js'
import type { Reader } from '../store/read/reader.js'
import type { Writer } from '../store/write/writer.js'

export interface Served {
  readonly collection: Collection
  /** Has no index on a hidden path, so no query, plan or advice that is made from it can name one. */
  readonly visible: Model
  /** Checks and plans by `visible`. Its items still hold their hidden fields. */
  readonly reader: Reader
  readonly outputWriter: Writer
}

export type Resources = ReadonlyMap<string, Served>

/** Why a client cannot name a path, if it cannot. A hidden path gets the same answer as an unknown one. */
export function pathProblem(model: Model, path: string): string | undefined {
  if (SYSTEM_KEYS.includes(path)) return undefined
  const resolved = isHidden(model, path) ? '' : resolvePath(model.schema, path.split('.'))
  if (typeof resolved === 'string') {
    const shown = model.keys.filter((key) => !isHidden(model, key))
    return `"${path}" is not in the schema; ${suggest(path, shown)}`
  }
  const [array] = resolved.arrays
  return array === undefined ? undefined : `"${path}" is inside an array; name "${array}" instead`
}

function serve(collection: Collection): Served {
  const { model } = collection
  const compound = model.compound.filter((fields) => !fields.some(({ path }) => revealsHidden(model, path)))
  const references = new Map([...model.references].filter(([path]) => !revealsHidden(model, path)))
  const visible = { ...visibleModelOf(model), compound, references }
  return {
    collection,
    visible,
    reader: collection.readerFor(visible),
    outputWriter: collection.outputWriter,
  }
}

export function resourcesOf(store: object): Resources {
  const names = [...collectionsOf(store).keys()]
  return new Map(names.map((name) => [name, serve(servedCollectionOf(store, name))]))
}

export function resourceNamed(resources: Resources, name: string): Served {
  const served = resources.get(name)
  if (served) return served
  throw new ResourceError('not_found', `there is no resource "${name}"; ${suggest(name, resources.keys())}`)
}
