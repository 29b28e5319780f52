/**
 * Builds the indices and fills the defaults that a stored definition still lacks, and drops those that are marked for
 * it.
 */

import { defaultPathId } from '../../codec/defaults.js'
import type { Model } from '../../schema/model/model.js'
import type { Progress } from '../engine.js'
import { type Catalogue, type StoredDefault, withIndexState } from '../format/catalogue.js'
import { fieldsReadBy } from '../format/index-entries.js'
import { type Index, indexSpecsOf } from '../format/indexes.js'
import type { Table } from '../table.js'
import { type BackfillTask, runBackfill } from './backfill.js'
import { isDefaultOf, isNeededBy, publishReferences, registerDefinition } from './register.js'

type Report = (progress: Progress) => void

const SILENT: Report = () => undefined

function inState({ indexes }: Catalogue, state: Index['state']): Index[] {
  return indexes.filter((index) => index.state === state)
}

/** Moves a task's indices to a state, or without one removes them, unless another process has already done so. */
function finishTask(
  table: Table,
  { indexes, defaults }: BackfillTask,
  state?: Index['state'],
): Promise<void> {
  return table.updateCatalogue((catalogue) => {
    const unmoved = indexes.filter((index) =>
      inState(catalogue, index.state).some(({ name }) => name === index.name),
    )
    const done = new Set(defaults.map(defaultPathId))
    const unfilled = catalogue.defaults.filter((known) => !known.filled && done.has(defaultPathId(known)))
    if (unmoved.length + unfilled.length === 0) return catalogue
    return {
      ...withIndexState(catalogue, unmoved, state),
      defaults: catalogue.defaults.map((known) =>
        unfilled.includes(known) ? { ...known, filled: true } : known,
      ),
      progress: undefined,
    }
  })
}

export async function finishDrops(model: Model, table: Table, report = SILENT): Promise<void> {
  for (;;) {
    const task = { indexes: inState(table.catalogue, 'dropping'), defaults: [] }
    if (task.indexes.length === 0) return
    await publishReferences(model, table)
    if (await runBackfill(model, table, task, report)) await finishTask(table, task)
  }
}

export async function dropIndexes(model: Model, table: Table, indexes: readonly Index[]): Promise<void> {
  await finishTask(table, { indexes, defaults: [] }, 'dropping')
  await finishDrops(model, table)
}

function isRule({ kind }: Index): boolean {
  return kind === 'unique' || kind === 'reference'
}

function unfilledDefaults(model: Model, { defaults }: Catalogue): StoredDefault[] {
  return defaults.filter(({ filled }) => !filled).filter(isDefaultOf(model))
}

/** Runs backfills until `next` has no task left. It writes nothing if there is none, so it also works on a replica. */
async function runBackfills(
  model: Model,
  table: Table,
  report: Report,
  next: (catalogue: Catalogue) => BackfillTask,
): Promise<void> {
  for (;;) {
    await publishReferences(model, table)
    const task = next(table.catalogue)
    if (task.indexes.length + task.defaults.length === 0) return
    if (await runBackfill(model, table, task, report)) await finishTask(table, task, 'ready')
  }
}

export function buildIndexes(model: Model, table: Table, isWanted: (index: Index) => boolean): Promise<void> {
  return runBackfills(model, table, SILENT, (catalogue) => ({
    indexes: inState(catalogue, 'building').filter(isWanted),
    defaults: [],
  }))
}

/** Builds the new unique rules and references that can be checked before any item is changed. */
export async function buildConstraints(model: Model, table: Table, report = SILENT): Promise<void> {
  const isNeeded = isNeededBy(model)
  await runBackfills(model, table, report, (catalogue) => {
    const unfilled = unfilledDefaults(model, catalogue).map(({ key }) => key)
    const checkable = (index: Index): boolean =>
      isRule(index) && !fieldsReadBy([index]).some((key) => unfilled.includes(key))
    return {
      indexes: inState(catalogue, 'building').filter((index) => isNeeded(index) && checkable(index)),
      defaults: [],
    }
  })
}

/** Ends with every index of the model complete. If another process rolls one back meanwhile, it begins again. */
export async function buildDefinition(model: Model, table: Table, report = SILENT): Promise<void> {
  const isNeeded = isNeededBy(model)
  const next = (catalogue: Catalogue): BackfillTask => ({
    indexes: inState(catalogue, 'building').filter(isNeeded),
    defaults: unfilledDefaults(model, catalogue),
  })
  do {
    await registerDefinition(model, table)
    await buildConstraints(model, table, report)
    await runBackfills(model, table, report, next)
  } while (inState(table.catalogue, 'ready').filter(isNeeded).length < indexSpecsOf(model).length)
}

/** Removes what an opening has added since the catalogue was `before`. */
export async function rollBack(model: Model, table: Table, before: Catalogue): Promise<void> {
  const stood = inState(before, 'ready').map(({ name }) => name)
  const isNeeded = isNeededBy(model)
  const isNew = (index: Index): boolean =>
    isNeeded(index) && (index.state === 'building' || (isRule(index) && !stood.includes(index.name)))
  await table.updateCatalogue((catalogue) => {
    const unfilled = unfilledDefaults(model, catalogue)
    return {
      ...withIndexState(catalogue, catalogue.indexes.filter(isNew), 'dropping'),
      defaults: catalogue.defaults.filter((known) => !unfilled.includes(known)),
      // A new feed stays, since another process may have declared it too and be listening.
      feed: (model.feedLength && before.feed) || catalogue.feed,
      progress: undefined,
    }
  })
  await finishDrops(model, table)
}
