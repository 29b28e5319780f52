/** Keeps a model in step with the stored catalogue, which another process may change at any time. */
import { errorAt, hasCode } from '../errors.js'
import type { Deadline } from '../scheduling/deadline.js'
import { undeclaredIn } from '../schema/defaults.js'
import type { Doc } from '../schema/documents.js'
import type { Field } from '../schema/fields.js'
import { canExist } from '../schema/ids.js'
import { ID_FIELD, type Model } from '../schema/model.js'
import { Contention } from '../store/write/contention.js'
import type { Catalogue } from './format/catalogue.js'
import { keysRead } from './format/index-entries.js'
import {
  filterSpec,
  type Index,
  type IndexSpec,
  orderedSpec,
  pathsOf,
  signatureOf,
  uniqueSpec,
} from './format/indexes.js'
import { Columns, shapeOfKeys, wholeShape } from './format/rows.js'
import { ALL_IDS } from './read/lookups.js'
import type { Indexes } from './read/plan.js'
import { StaleCatalogue, type Table } from './table.js'
import type { Duties } from './write/writes.js'

/** A model as seen through one revision of the catalogue. */
export interface View {
  readonly catalogue: Catalogue
  readonly indexes: Indexes
  /** The whole item, and as the extra the fields that any stored index reads. */
  readonly forWriting: Columns
  readonly duties: Duties
  /** The model's rules that cannot be enforced: their index is not there, or for a unique one not complete. */
  readonly unproven: readonly IndexSpec[]
}

/** An item as it was read for a write. */
export interface Stored {
  readonly item: Doc | null
  /** Its fields that the schema lacks and a stored index reads. */
  readonly foreign: Doc | null
}

function notReady(path: string): Error {
  return errorAt(
    'index_not_ready',
    path,
    'has no complete index; wait for its build, or open the store again',
  )
}

/** `keys` are the top-level fields that a write changes; by default all. */
export function checkRulesReady({ unproven }: View, keys?: readonly string[]): void {
  const rule = unproven.find(
    ({ paths }) => !keys || paths.some(({ segments }) => keys.includes(segments[0] as string)),
  )
  if (rule) throw notReady(pathsOf(rule).join(','))
}

function unprovenRules(model: Model, { indexes }: Catalogue): IndexSpec[] {
  const enforced = indexes
    .filter(({ kind, state }) => state === 'ready' || (kind === 'reference' && state === 'building'))
    .map(signatureOf)
  const references = [...model.references.values()].map(({ field }) => filterSpec(model, field))
  return [...model.unique.map(uniqueSpec), ...references].filter(
    (rule) => !enforced.includes(signatureOf(rule)),
  )
}

function indexesOf(model: Model, catalogue: Catalogue): Indexes {
  const ready = new Map(catalogue.indexes.filter((i) => i.state === 'ready').map((i) => [signatureOf(i), i]))
  const byField = (
    fields: ReadonlyMap<string, Field>,
    specOf: (field: Field) => IndexSpec,
  ): Map<string, Index | undefined> =>
    new Map([...fields].map(([path, field]) => [path, ready.get(signatureOf(specOf(field)))]))
  const finder =
    (found: Map<string, Index | undefined>): Indexes['forSort'] =>
    (field) => {
      const index = field === ID_FIELD ? ALL_IDS : found.get(field.path)
      if (index) return index
      throw notReady(field.path)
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

export class Binding {
  readonly model: Model
  readonly table: Table
  readonly whole: Columns
  readonly contention: Contention
  #view: View | undefined

  constructor(model: Model, table: Table) {
    this.model = model
    this.table = table
    this.contention = new Contention(table.connection.timeout)
    this.whole = new Columns(wholeShape(model))
  }

  deadline(signal?: AbortSignal): Deadline {
    return this.table.connection.deadline(signal)
  }

  #viewOf(catalogue: Catalogue): View {
    const { model } = this
    const foreign = keysRead(catalogue.indexes).filter((key) => !model.keys.includes(key))
    const defaults = undeclaredIn(model, catalogue.defaults)
    return {
      catalogue,
      indexes: indexesOf(model, catalogue),
      forWriting: new Columns(wholeShape(model), shapeOfKeys(foreign)),
      duties: { indexes: catalogue.indexes, defaults },
      unproven: unprovenRules(model, catalogue),
    }
  }

  get view(): View {
    if (this.#view?.catalogue !== this.table.catalogue) this.#view = this.#viewOf(this.table.catalogue)
    return this.#view
  }

  /** Pending if the catalogue was lost, as when the server is emptied between a user's tests. */
  restoration(): Promise<void> | undefined {
    const { registration, catalogue, space } = this.table
    if (registration?.origin === catalogue.origin) return undefined
    space.dataLoss.check(this.table)
    return registration?.renew()
  }

  async read(deadline: Deadline, { forWriting }: View, id: string): Promise<Stored> {
    const row = canExist(id) ? await this.table.readRow(deadline, id, forWriting) : []
    return { item: forWriting.item(id, row, 0), foreign: forWriting.extra(id, row, 0) }
  }

  /** Runs `work`, and again whenever the catalogue that it saw turns out to be out of date. */
  async attempt<T>(deadline: Deadline | undefined, work: (view: View) => Promise<T>): Promise<T> {
    for (let reloaded = false; ; reloaded = true) {
      const restoring = this.restoration()
      if (restoring) await restoring
      try {
        return await work(this.view)
      } catch (error) {
        const perhapsReady = !reloaded && hasCode(error, 'index_not_ready')
        if (!(error instanceof StaleCatalogue) && !perhapsReady) throw error
      }
      await this.table.reload(deadline)
    }
  }
}
