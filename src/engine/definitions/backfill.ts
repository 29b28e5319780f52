/** One pass over a resource's items, in resumable batches, while other processes go on writing. */

import { errorAt, hasCode, type ResourceError, withMessage } from '../../errors.js'
import { noTimeLimit } from '../../scheduling/deadline.js'
import { type FieldPath, filledFields, idOf, pathOf } from '../../schema/defaults.js'
import type { Doc } from '../../schema/documents.js'
import type { Model } from '../../schema/model.js'
import type { Catalogue } from '../format/catalogue.js'
import { keysRead } from '../format/index-entries.js'
import { type Index, pathsOf } from '../format/indexes.js'
import { Columns, shapeOfKeys } from '../format/rows.js'
import { selectPage } from '../read/pages.js'
import { BY_ID } from '../read/plan.js'
import { StaleCatalogue, type Table } from '../table.js'
import { commit } from '../write/commit.js'
import { prepare } from '../write/encode.js'
import { errorFor } from '../write/errors.js'
import { foldingFirst } from '../write/long-text.js'
import {
  indexesTouched,
  indexWrite,
  partialWrite,
  patched,
  type Refusal,
  type Write,
} from '../write/writes.js'
import { warnOfRenames } from './possible-renames.js'

export interface Progress {
  resource: string
  /** The paths of each index that is being built or dropped, and the fields whose default is being filled. */
  paths: string[]
  /** Items gone over, and how many there were at the start. At the end they are equal. */
  done: number
  total: number
}

/** Indices whose entries are to be rewritten, and fields whose default is to be filled. */
export interface Task {
  readonly indexes: readonly Index[]
  readonly defaults: readonly FieldPath[]
}

const ITEMS_PER_BATCH = 200
const TEXT_PER_CALL = 20_000
const MOST_NAMED = 10

function defaultPaths({ defaults }: Task): string[] {
  return [...new Set(defaults.map(pathOf))]
}

class Pass {
  readonly #model: Model
  readonly #table: Table
  readonly #task: Task
  /** The top-level fields that hold the task's defaults. */
  readonly #keys: readonly string[]
  /** What rules the task out: unique values that items share, and references to missing items. */
  readonly objections: Refusal[] = []

  constructor(model: Model, table: Table, task: Task) {
    this.#model = model
    this.#table = table
    this.#task = task
    this.#keys = [...new Set(task.defaults.map(({ key }) => key))]
  }

  /** A pass that changes items stops at the first objection; any other goes on to name more. */
  get enough(): boolean {
    return this.objections.length >= (this.#task.defaults.length > 0 ? 1 : MOST_NAMED)
  }

  #touched(keys: readonly string[], { indexes }: Catalogue): Index[] {
    const touched = keys.length > 0 ? indexesTouched(keys, indexes) : []
    return [...new Map([...touched, ...this.#task.indexes].map((index) => [index.name, index])).values()]
  }

  columns(catalogue: Catalogue): Columns {
    const keys = [...this.#keys, ...keysRead(this.#touched(this.#keys, catalogue))]
    // Only the other fields show whether a default belongs to a renamed one.
    return new Columns(shapeOfKeys(keys, this.#keys.length > 0))
  }

  async #writeFor(item: Doc, catalogue: Catalogue): Promise<Write | undefined> {
    try {
      const fields = await filledFields(this.#model, item, this.#keys)
      const keys = Object.keys(fields)
      const { indexes } = this.#task
      if (keys.length === 0 && indexes.length === 0) return undefined
      if (keys.length === 0)
        return await foldingFirst(noTimeLimit(undefined), item, indexes, () => indexWrite(item, indexes))
      const encoded = prepare(this.#model, fields)
      const filled = { ...patched(item, encoded), updated: item.updated }
      return partialWrite(filled, encoded, item._etag, this.#touched(keys, catalogue))
    } catch (error) {
      if (!hasCode(error, 'limit_exceeded')) throw error
      const message = `the item ${JSON.stringify(item.id)} cannot be indexed: ${error.message}`
      throw withMessage(error, message)
    }
  }

  /** Gives the ids of the items that changed since they were read. */
  async rewrite(
    items: readonly Doc[],
    catalogue: Catalogue,
    progress: string | undefined,
  ): Promise<string[]> {
    let waiting: Write[] = []
    const given: Doc[] = []
    for (const item of items) {
      const write = await this.#writeFor(item, catalogue)
      if (write) waiting.push(write)
      if (write?.set) given.push(item)
    }
    warnOfRenames(this.#model, catalogue, given, defaultPaths(this.#task))
    const proving = this.#task.indexes.some(({ kind }) => kind === 'reference')
    const changed: string[] = []
    while (waiting.length > 0 && !this.enough) {
      let length = 0
      const writes = waiting.filter(({ entries = '' }, i) => {
        length += entries.length
        return i === 0 || length <= TEXT_PER_CALL
      })
      const manner = {
        lenient: true,
        raw: true,
        proving,
        progress: this.objections.length > 0 ? undefined : progress,
      }
      const [outcome] = await commit(
        this.#table.connection.deadline(),
        [{ table: this.#table, catalogue, writes }],
        manner,
      )
      if (outcome.refused === 'taken' || outcome.refused === 'dangling') this.objections.push(outcome)
      else if (outcome.refused) throw errorFor(outcome, this.#model, catalogue)
      waiting = outcome.refused ? waiting.filter(({ id }) => id !== outcome.id) : waiting.slice(writes.length)
      changed.push(...(outcome.skipped ?? []))
    }
    return changed
  }
}

function objectionError(objections: readonly Refusal[], { indexes }: Catalogue): ResourceError {
  const { index: name, refused } = objections[0] as Refusal
  const index = indexes.find((other) => other.name === name) as Index
  const named = objections
    .filter((objection) => objection.index === name)
    .map(({ holder, id }) => [holder, id].flatMap((item) => JSON.stringify(item) ?? []).join(' and '))
  const items = named.join(', ') + (objections.length < MOST_NAMED ? '' : ' and perhaps more')
  const paths = pathsOf(index).join(',')
  return refused === 'taken'
    ? errorAt(
        'conflict',
        paths,
        `cannot become unique: the items ${items} share values; leave the rule out until they are changed`,
      )
    : errorAt(
        'reference_violation',
        paths,
        `cannot become a reference: the items ${items} point at missing ${index.to}`,
      )
}

function isPending(task: Task, { indexes, defaults }: Catalogue): boolean {
  const unfilled = new Set(defaults.filter(({ filled }) => !filled).map(idOf))
  return (
    task.indexes.every((index) =>
      indexes.some(({ name, state }) => name === index.name && state === index.state),
    ) && task.defaults.every((field) => unfilled.has(idOf(field)))
  )
}

/** Gives false if another process moved the task on meanwhile. */
export async function passOver(
  model: Model,
  table: Table,
  task: Task,
  report: (progress: Progress) => void,
): Promise<boolean> {
  const pass = new Pass(model, table, task)
  const name = JSON.stringify([
    task.indexes.map((index) => index.name + index.state),
    task.defaults.map(idOf),
  ])
  const paths = [
    ...new Set([...task.indexes.map((index) => pathsOf(index).join(',')), ...defaultPaths(task)]),
  ]
  let reached = table.catalogue.progress?.task === name ? table.catalogue.progress : undefined
  let total: number | undefined
  while (isPending(task, table.catalogue)) {
    const { catalogue, connection } = table
    const columns = pass.columns(catalogue)
    try {
      const run = { table, catalogue, plan: BY_ID, deadline: connection.deadline(), raw: true } as const
      const range = { limit: ITEMS_PER_BATCH, offset: 0, after: reached && [reached.after] }
      const page = await selectPage(run, columns, range, total === undefined)
      total ??= page.total ?? 0
      for (let { items } = page; items.length > 0; ) {
        const changed = await pass.rewrite(items, catalogue, JSON.stringify(reached))
        items = (await table.readMany(connection.deadline(), changed, columns, true)).filter(
          (item) => item !== null,
        )
      }
      const { objections } = pass
      if (pass.enough || (!page.next && objections.length > 0)) throw objectionError(objections, catalogue)
      const done = (reached?.done ?? 0) + page.items.length
      if (total > 0)
        report({ resource: model.name, paths, done: page.next ? Math.min(done, total - 1) : total, total })
      if (!page.next) return true
      reached = { task: name, after: page.next[0] as string, done }
    } catch (error) {
      if (!(error instanceof StaleCatalogue)) throw error
      await table.reload()
    }
  }
  return false
}
