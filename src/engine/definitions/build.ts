/** Completes what registration began: builds indices, fills defaults, and drops what was retired. */
import { idOf } from '../../schema/defaults.js'
import type { Model } from '../../schema/model.js'
import { type Catalogue, type Default, withState } from '../format/catalogue.js'
import { keysRead } from '../format/index-entries.js'
import { type Index, specsOf } from '../format/indexes.js'
import type { Table } from '../table.js'
import { type Progress, passOver, type Task } from './backfill.js'
import { isDefaultOf, isNeededBy, publishLinks, register } from './register.js'

type Report = (progress: Progress) => void

const SILENT: Report = () => undefined

function inState({ indexes }: Catalogue, state: Index['state']): Index[] {
  return indexes.filter((index) => index.state === state)
}

/** Moves indices on from the state that they were in, unless another process already has. */
function advance(table: Table, { indexes, defaults }: Task, state?: Index['state']): Promise<void> {
  return table.amend((catalogue) => {
    const unmoved = indexes.filter((index) =>
      inState(catalogue, index.state).some(({ name }) => name === index.name),
    )
    const done = new Set(defaults.map(idOf))
    const unfilled = catalogue.defaults.filter((known) => !known.filled && done.has(idOf(known)))
    if (unmoved.length + unfilled.length === 0) return catalogue
    return {
      ...withState(catalogue, unmoved, state),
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
    await publishLinks(model, table)
    if (await passOver(model, table, task, report)) await advance(table, task)
  }
}

export async function dropIndexes(model: Model, table: Table, indexes: readonly Index[]): Promise<void> {
  await advance(table, { indexes, defaults: [] }, 'dropping')
  await finishDrops(model, table)
}

function isRule({ kind }: Index): boolean {
  return kind === 'unique' || kind === 'reference'
}

function unfilledDefaults(model: Model, { defaults }: Catalogue): Default[] {
  return defaults.filter(({ filled }) => !filled).filter(isDefaultOf(model))
}

/** Does tasks until `next` has none. It writes nothing if there is none, so it also works on a replica. */
async function work(
  model: Model,
  table: Table,
  report: Report,
  next: (catalogue: Catalogue) => Task,
): Promise<void> {
  for (;;) {
    await publishLinks(model, table)
    const task = next(table.catalogue)
    if (task.indexes.length + task.defaults.length === 0) return
    if (await passOver(model, table, task, report)) await advance(table, task, 'ready')
  }
}

export function buildIndexes(model: Model, table: Table, isWanted: (index: Index) => boolean): Promise<void> {
  return work(model, table, SILENT, (catalogue) => ({
    indexes: inState(catalogue, 'building').filter(isWanted),
    defaults: [],
  }))
}

/** Builds the new rules that can be judged before any item is changed. */
export async function proveRules(model: Model, table: Table, report = SILENT): Promise<void> {
  const isNeeded = isNeededBy(model)
  await work(model, table, report, (catalogue) => {
    const unfilled = unfilledDefaults(model, catalogue).map(({ key }) => key)
    const provable = (index: Index): boolean =>
      isRule(index) && !keysRead([index]).some((key) => unfilled.includes(key))
    return {
      indexes: inState(catalogue, 'building').filter((index) => isNeeded(index) && provable(index)),
      defaults: [],
    }
  })
}

/** Ends with every index of the model complete. If another process withdraws one meanwhile, it begins again. */
export async function build(model: Model, table: Table, report = SILENT): Promise<void> {
  const isNeeded = isNeededBy(model)
  const next = (catalogue: Catalogue): Task => ({
    indexes: inState(catalogue, 'building').filter(isNeeded),
    defaults: unfilledDefaults(model, catalogue),
  })
  do {
    await register(model, table)
    await proveRules(model, table, report)
    await work(model, table, report, next)
  } while (inState(table.catalogue, 'ready').filter(isNeeded).length < specsOf(model).length)
}

/** Takes back what an opening has added since the catalogue was `before`. */
export async function withdraw(model: Model, table: Table, before: Catalogue): Promise<void> {
  const stood = inState(before, 'ready').map(({ name }) => name)
  const isNeeded = isNeededBy(model)
  const isNew = (index: Index): boolean =>
    isNeeded(index) && (index.state === 'building' || (isRule(index) && !stood.includes(index.name)))
  await table.amend((catalogue) => {
    const unfilled = unfilledDefaults(model, catalogue)
    return {
      ...withState(catalogue, catalogue.indexes.filter(isNew), 'dropping'),
      defaults: catalogue.defaults.filter((known) => !unfilled.includes(known)),
      // A new feed stays, since another process may have declared it too and be listening.
      feed: (model.feedLength && before.feed) || catalogue.feed,
      progress: undefined,
    }
  })
  await finishDrops(model, table)
}
