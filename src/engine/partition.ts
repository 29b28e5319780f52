/** The engine's `Partition`: a table seen through a model. Each method leads to the file that does its work. */

import type { Condition } from '../query/conditions.js'
import type { ParsedQuery } from '../query/query.js'
import type { Deadline } from '../scheduling/deadline.js'
import type { Field } from '../schema/model/fields.js'
import type { Model } from '../schema/model/model.js'
import type { Doc } from '../schema/values/documents.js'
import { canExist } from '../schema/values/ids.js'
import type { CatalogueView } from './catalogue-view.js'
import { viewOf } from './catalogue-view.js'
import { TableChangeLog } from './changes.js'
import { describeCatalogue } from './definitions/describe.js'
import type {
  ChangeLog,
  DeleteItems,
  Explanation,
  ExtraFields,
  FileStorage,
  FindOptions,
  FindResult,
  ItemReference,
  Partition,
  PutMutation,
  QueryTrace,
  StoredDefinition,
  UniqueValue,
} from './engine.js'
import { fileStorageOf } from './files.js'
import { readCatalogue } from './format/catalogue.js'
import { modelFields, RowLayout } from './format/rows.js'
import { explainQuery } from './read/explain.js'
import { findMatches } from './read/find.js'
import { countByValue } from './read/group-counts.js'
import { runQuery } from './read/run-query.js'
import type { Table } from './table.js'
import { withCurrentCatalogues } from './table.js'
import { Cascade } from './write/cascade.js'
import { deleteMatches } from './write/clear.js'
import { constraintsOf, existingIds, ownersOf, uniqueValuesOf } from './write/constraints.js'
import { refusalError } from './write/errors.js'
import type { ItemForWrite } from './write/writes.js'
import { canPatch } from './write/writes.js'

export class TablePartition implements Partition {
  readonly model: Model
  readonly table: Table
  readonly files: FileStorage
  readonly changes: ChangeLog
  /** The layout of a whole item. */
  readonly whole: RowLayout
  #view: CatalogueView | undefined

  constructor(model: Model, table: Table) {
    this.model = model
    this.table = table
    this.files = fileStorageOf(table)
    this.changes = new TableChangeLog(model, table)
    this.whole = new RowLayout(modelFields(model))
  }

  get view(): CatalogueView {
    if (this.#view?.catalogue !== this.table.catalogue) this.#view = viewOf(this.model, this.table.catalogue)
    return this.#view
  }

  /** Runs `work`, and again if the catalogue that it saw was out of date. */
  withView<T>(deadline: Deadline | undefined, work: (view: CatalogueView) => Promise<T>): Promise<T> {
    return withCurrentCatalogues([this.table], deadline, () => work(this.view))
  }

  async get(deadline: Deadline, id: string): Promise<Doc | null> {
    return this.whole.item(id, await this.table.readRow(deadline, id, this.whole), 0)
  }

  getMany(deadline: Deadline, ids: readonly string[], fields?: ExtraFields): AsyncIterable<(Doc | null)[]> {
    return this.table.readItems(
      deadline,
      ids,
      fields ? new RowLayout(modelFields(this.model, fields)) : this.whole,
    )
  }

  find(query: ParsedQuery, options: FindOptions): Promise<FindResult> {
    return runQuery(this, query, options, (run, residual) => findMatches(this, run, residual, query, options))
  }

  countGroups(
    query: ParsedQuery,
    field: Field,
    options: FindOptions,
  ): Promise<[string, number][] | undefined> {
    return runQuery(this, query, options, async (run, residual, indexes) => {
      const index = indexes.forFilter(field)
      return residual ? undefined : countByValue(run, index, field.many || field.untyped)
    })
  }

  explain(query: ParsedQuery, trace: QueryTrace): Promise<Explanation> {
    return this.withView(undefined, async (view) => explainQuery(view, query, trace))
  }

  async getForWrite(deadline: Deadline, id: string): Promise<ItemForWrite> {
    const restoring = this.table.restoreIfLost()
    if (restoring) await restoring
    const { forWriting, foreignKeys } = this.view
    const row = canExist(id) ? await this.table.readRow(deadline, id, forWriting) : []
    return { item: forWriting.item(id, row, 0), foreign: forWriting.extra(id, row, 0), foreignKeys }
  }

  canPatchUnread(keys: readonly string[]): boolean {
    return canPatch(this.view, keys, undefined)
  }

  waitForRoom(deadline: Deadline): Promise<void> | undefined {
    return this.table.runner.writing.waitForRoom(deadline, this.table.keys)
  }

  reclaimExpired(count: number): Promise<void> {
    return this.table.context.maintenance.reclaim(this.table, count)
  }

  async isReferenced(deadline: Deadline): Promise<boolean> {
    return (await this.table.reload(deadline)).referrers.length > 0
  }

  deleteMatches(deadline: Deadline, where: Condition, onDeleted: (count: number) => void): Promise<boolean> {
    return deleteMatches(this, deadline, where, onDeleted)
  }

  async deleteWithCascade(
    select: (claim: DeleteItems) => Promise<unknown>,
    signal?: AbortSignal,
  ): Promise<void> {
    const refusal = await new Cascade(this.table, signal).run((claim) =>
      select((items) => claim(items.map(({ id, etag }) => ({ id, match: etag })))),
    )
    if (refusal.refused) throw refusalError(refusal, this.view)
  }

  constraintsOf(mutation: PutMutation): { unique: UniqueValue[]; references: ItemReference[] } {
    return constraintsOf(this.view, mutation)
  }

  uniqueValuesOf(fields: Doc): UniqueValue[] {
    return uniqueValuesOf(this.table.catalogue, fields)
  }

  ownersOf(values: readonly UniqueValue[], signal: AbortSignal): Promise<Map<string, string>> {
    return ownersOf(this.table, values, signal)
  }

  existingIds(resource: string, ids: readonly string[], signal: AbortSignal): Promise<Set<string>> {
    return existingIds(this.table.keyspace.table(resource), ids, signal)
  }

  storedDefinition(): StoredDefinition {
    return describeCatalogue(this.model, this.table.catalogue)
  }

  async readDefinition(deadline: Deadline): Promise<StoredDefinition> {
    return describeCatalogue(this.model, await readCatalogue(this.table.runner, this.table.keys, deadline))
  }
}
