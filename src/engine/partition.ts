/** The engine's `Partition`: a table seen through a model. Each method leads to the file that does its work. */

import type { Deadline } from '../scheduling/deadline.js'
import type { Model } from '../schema/model/model.js'
import { canExist } from '../schema/values/ids.js'
import { type CatalogueView, checkRulesReady, viewOf } from './catalogue-view.js'
import { TableChangeLog } from './changes.js'
import { describeCatalogue } from './definitions/describe.js'
import type { Partition } from './engine.js'
import { fileStorageOf } from './files.js'
import { readCatalogue } from './format/catalogue.js'
import { modelFields, RowLayout } from './format/rows.js'
import { explainQuery } from './read/explain.js'
import { findMatches, runQuery } from './read/find.js'
import { countByValue } from './read/query-scripts.js'
import { type Table, withCurrentCatalogues } from './table.js'
import { constraintsOf, existingIds, ownersOf, uniqueValuesOf } from './write/constraints.js'
import { Cascade, deleteMatches } from './write/deletion.js'
import { refusalError } from './write/errors.js'
import { canPatch, type ItemForWrite } from './write/writes.js'

export interface TablePartition extends Partition {
  readonly table: Table
  /** The layout of a whole item. */
  readonly whole: RowLayout
  /** For the catalogue as last read. */
  view(): CatalogueView
  /** Runs `work`, and again if the catalogue that it saw was out of date. */
  withView<T>(deadline: Deadline | undefined, work: (view: CatalogueView) => Promise<T>): Promise<T>
}

export function createPartition(model: Model, table: Table): TablePartition {
  const whole = new RowLayout(modelFields(model))
  let cached: CatalogueView | undefined
  const view = (): CatalogueView => {
    if (cached?.catalogue !== table.catalogue) cached = viewOf(model, table.catalogue)
    return cached
  }

  const partition: TablePartition = {
    model,
    table,
    whole,
    view,
    withView: (deadline, work) => withCurrentCatalogues([table], deadline, () => work(view())),
    files: fileStorageOf(table),
    changes: new TableChangeLog(model, table),

    get: async (deadline, id) => whole.item(id, await table.readRow(deadline, id, whole), 0),
    getMany: (deadline, ids, fields) =>
      table.readItems(deadline, ids, fields ? new RowLayout(modelFields(model, fields)) : whole),
    find: (query, options) =>
      runQuery(partition, query, options, (run, residual) =>
        findMatches(partition, run, residual, query, options),
      ),
    countGroups: (query, field, options) =>
      runQuery(partition, query, options, async (run, residual, indexes) => {
        const index = indexes.forFilter(field)
        return residual ? undefined : countByValue(run, index, field.many || field.untyped)
      }),
    explain: (query, trace) =>
      partition.withView(undefined, async (current) => explainQuery(current, query, trace)),

    async getForWrite(deadline, id): Promise<ItemForWrite> {
      if (table.isLost) await table.restoreIfLost()
      const { forWriting, undeclaredKeys } = view()
      const row = canExist(id) ? await table.readRow(deadline, id, forWriting) : []
      return {
        item: forWriting.item(id, row, 0),
        undeclared: forWriting.internal(id, row, 0),
        undeclaredKeys,
      }
    },
    checkWritable: (deadline) =>
      view().unenforced.length > 0
        ? partition.withView(deadline, async (current) => checkRulesReady(current))
        : undefined,
    canPatchUnread: (keys) => canPatch(view(), keys, undefined),
    waitForRoom: (deadline) => table.runner.writing.waitForRoom(deadline, table.keys),
    reclaimExpired: (count) => table.context.maintenance.reclaim(table, count),

    isReferenced: async (deadline) => (await table.reload(deadline)).referrers.length > 0,
    deleteMatches: (deadline, where, onDeleted) => deleteMatches(partition, deadline, where, onDeleted),
    async deleteWithCascade(select, signal) {
      const refusal = await new Cascade(table, signal).run((claim) =>
        select((items) => claim(items.map(({ id, etag }) => ({ id, match: etag })))),
      )
      if (refusal.refused) throw refusalError(refusal, view())
    },

    constraintsOf: (mutation) => constraintsOf(view(), mutation),
    uniqueValuesOf: (fields) => uniqueValuesOf(table.catalogue, fields),
    ownersOf: (values, signal) => ownersOf(table, values, signal),
    existingIds: (resource, ids, signal) => existingIds(table.keyspace.table(resource), ids, signal),

    storedDefinition: () => describeCatalogue(model, table.catalogue),
    readDefinition: async (deadline) =>
      describeCatalogue(model, await readCatalogue(table.runner, table.keys, deadline)),
  }
  return partition
}
