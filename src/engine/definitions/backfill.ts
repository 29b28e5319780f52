/**
 * A backfill goes through a table's items to rewrite index entries and fill in defaults. It runs in batches and can be
 * resumed, while other processes go on writing.
 */

import { type DefaultPath, defaultPathId, dottedDefaultPath, fillDefaults } from '../../codec/defaults.js'
import { errorAt, hasCode, type ResourceError, withMessage } from '../../errors.js'
import { noTimeLimit } from '../../scheduling/deadline.js'
import type { Model } from '../../schema/model/model.js'
import { patchedItem } from '../../schema/model/system-fields.js'
import type { Doc } from '../../schema/values/documents.js'
import type { Progress } from '../engine.js'
import type { Catalogue } from '../format/catalogue.js'
import { fieldsReadBy, withTextSplit } from '../format/index-entries.js'
import { type Index, indexPathsOf } from '../format/indexes.js'
import { namedFields, RowLayout } from '../format/rows.js'
import { BY_ID } from '../read/plan.js'
import { type QueryRun, readPage } from '../read/query-scripts.js'
import { StaleCatalogue, type Table } from '../table.js'
import { commit } from '../write/commit.js'
import { encodeChecked } from '../write/encode.js'
import { refusalError } from '../write/errors.js'
import {
  indexesTouched,
  indexWrite,
  patchWrite,
  type ScriptRefusal,
  type ScriptWrite,
} from '../write/writes.js'
import { warnOfRenames } from './warnings.js'

/** Indices whose entries are to be rewritten, and fields whose default is to be filled. */
export interface BackfillTask {
  readonly indexes: readonly Index[]
  readonly defaults: readonly DefaultPath[]
}

const ITEMS_PER_BATCH = 200
const TEXT_PER_CALL = 20_000
const MAX_NAMED = 10

function defaultPaths({ defaults }: BackfillTask): string[] {
  return [...new Set(defaults.map(dottedDefaultPath))]
}

class Backfill {
  /** The top-level fields that hold the task's defaults. */
  readonly #keys: readonly string[]
  /** Unique values that items share, and references to missing items. Any of them fails the task. */
  readonly violations: ScriptRefusal[] = []

  constructor(
    private readonly model: Model,
    private readonly table: Table,
    private readonly task: BackfillTask,
  ) {
    this.#keys = [...new Set(task.defaults.map(({ key }) => key))]
  }

  /** A backfill that changes items stops at the first violation. Any other goes on, so that its error can name more. */
  get mustStop(): boolean {
    return this.violations.length >= (this.task.defaults.length > 0 ? 1 : MAX_NAMED)
  }

  #touched(keys: readonly string[], { indexes }: Catalogue): Index[] {
    const touched = keys.length > 0 ? indexesTouched(keys, indexes) : []
    return [...new Map([...touched, ...this.task.indexes].map((index) => [index.name, index])).values()]
  }

  layout(catalogue: Catalogue): RowLayout {
    const keys = [...this.#keys, ...fieldsReadBy(this.#touched(this.#keys, catalogue))]
    // Only the other fields show whether a default belongs to a renamed one.
    return new RowLayout(namedFields(keys, this.#keys.length > 0))
  }

  async #writeFor(item: Doc, catalogue: Catalogue): Promise<ScriptWrite | undefined> {
    try {
      const fields = await fillDefaults(this.model, item, this.#keys)
      const keys = Object.keys(fields)
      const { indexes } = this.task
      if (keys.length === 0 && indexes.length === 0) return undefined
      if (keys.length === 0)
        return await withTextSplit(noTimeLimit(undefined), item, indexes, () => indexWrite(item, indexes))
      const encoded = encodeChecked(this.model, fields)
      const filled = { ...patchedItem(item, encoded), updated: item.updated }
      return patchWrite(
        { id: item.id as string, item: filled, fields: encoded, etag: item._etag as string },
        this.#touched(keys, catalogue),
      )
    } catch (error) {
      if (!hasCode(error, 'limit_exceeded')) throw error
      const message = `the item ${JSON.stringify(item.id)} cannot be indexed: ${error.message}`
      throw withMessage(error, message)
    }
  }

  /** Returns the ids of the items that changed since they were read. */
  async rewrite(
    items: readonly Doc[],
    catalogue: Catalogue,
    progress: string | undefined,
  ): Promise<string[]> {
    let waiting: ScriptWrite[] = []
    const given: Doc[] = []
    for (const item of items) {
      const write = await this.#writeFor(item, catalogue)
      if (write) waiting.push(write)
      if (write?.set) given.push(item)
    }
    warnOfRenames(this.model, catalogue, given, defaultPaths(this.task))
    const proving = this.task.indexes.some(({ kind }) => kind === 'reference')
    const changed: string[] = []
    while (waiting.length > 0 && !this.mustStop) {
      let length = 0
      const writes = waiting.filter(({ entries = '' }, i) => {
        length += entries.length
        return i === 0 || length <= TEXT_PER_CALL
      })
      const options = {
        lenient: true,
        raw: true,
        proving,
        progress: this.violations.length > 0 ? undefined : progress,
      }
      const { table } = this
      const [outcome] = await commit(table.connection.deadline(), [{ table, catalogue, writes }], options)
      if (outcome.refused === 'taken' || outcome.refused === 'dangling') this.violations.push(outcome)
      else if (outcome.refused) throw refusalError(outcome, { model: this.model, catalogue })
      waiting = outcome.refused ? waiting.filter(({ id }) => id !== outcome.id) : waiting.slice(writes.length)
      changed.push(...(outcome.skipped ?? []))
    }
    return changed
  }
}

function violationError(violations: readonly ScriptRefusal[], { indexes }: Catalogue): ResourceError {
  const { index: name, refused } = violations[0] as ScriptRefusal
  const index = indexes.find((other) => other.name === name) as Index
  const named = violations
    .filter((violation) => violation.index === name)
    .map(({ holder, id }) => [holder, id].flatMap((item) => JSON.stringify(item) ?? []).join(' and '))
  const items = named.join(', ') + (violations.length < MAX_NAMED ? '' : ' and perhaps more')
  const paths = indexPathsOf(index).join(',')
  if (refused === 'taken') {
    const message = `cannot become unique: the items ${items} share values; leave the rule out until they are changed`
    return errorAt('conflict', paths, message)
  }
  const message = `cannot become a reference: the items ${items} point at missing ${index.to}`
  return errorAt('reference_violation', paths, message)
}

function isPending(task: BackfillTask, { indexes, defaults }: Catalogue): boolean {
  const unfilled = new Set(defaults.filter(({ filled }) => !filled).map(defaultPathId))
  return (
    task.indexes.every((index) =>
      indexes.some(({ name, state }) => name === index.name && state === index.state),
    ) && task.defaults.every((field) => unfilled.has(defaultPathId(field)))
  )
}

/** Returns false if another process finished or cancelled the task meanwhile. */
export async function runBackfill(
  model: Model,
  table: Table,
  task: BackfillTask,
  report: (progress: Progress) => void,
): Promise<boolean> {
  const backfill = new Backfill(model, table, task)
  const name = JSON.stringify([
    task.indexes.map((index) => index.name + index.state),
    task.defaults.map(defaultPathId),
  ])
  const paths = [
    ...new Set([...task.indexes.map((index) => indexPathsOf(index).join(',')), ...defaultPaths(task)]),
  ]
  let reached = table.catalogue.progress?.task === name ? table.catalogue.progress : undefined
  let total: number | undefined
  while (isPending(task, table.catalogue)) {
    const { catalogue, connection } = table
    const layout = backfill.layout(catalogue)
    try {
      const deadline = connection.deadline()
      const run: QueryRun = { table, catalogue, plan: BY_ID, deadline, withExpired: true }
      const range = { limit: ITEMS_PER_BATCH, offset: 0, after: reached && [reached.after] }
      const page = await readPage(run, layout, range, total === undefined)
      total ??= page.total ?? 0
      for (let { items } = page; items.length > 0; ) {
        const changed = await backfill.rewrite(items, catalogue, JSON.stringify(reached))
        items = await table.readExisting(connection.deadline(), changed, layout, true)
      }
      const { violations } = backfill
      if (backfill.mustStop || (!page.nextKeys && violations.length > 0))
        throw violationError(violations, catalogue)
      const done = (reached?.done ?? 0) + page.items.length
      const shown = page.nextKeys ? Math.min(done, total - 1) : total
      if (total > 0) report({ resource: model.name, paths, done: shown, total })
      if (!page.nextKeys) return true
      reached = { task: name, after: page.nextKeys[0] as string, done }
    } catch (error) {
      if (!(error instanceof StaleCatalogue)) throw error
      await table.reload()
    }
  }
  return false
}
