/** The deletions that take more than one plain write: `clear`, `setNull`, and a cascade too long for one script. */

import { abortError, causeOf, hasCode, ResourceError } from '../../errors.js'
import { groupBy } from '../../group-by.js'
import { type Condition, splitResidual } from '../../query/conditions.js'
import type { Deadline } from '../../scheduling/deadline.js'
import { waitToRetry, withRetries } from '../../scheduling/retry.js'
import { withoutTargets } from '../../schema/model/references.js'
import { patchedItem } from '../../schema/model/system-fields.js'
import { type Doc, own, put } from '../../schema/values/documents.js'
import { randomToken } from '../../schema/values/ids.js'
import { fieldsReadBy } from '../format/index-entries.js'
import type { Index } from '../format/indexes.js'
import { namedFields, RowLayout } from '../format/rows.js'
import type { TablePartition } from '../partition.js'
import { planQuery } from '../read/plan.js'
import { type Keyspace, StaleCatalogue, type Table } from '../table.js'
import { HashFields } from './encode.js'
import { wrongTypeError } from './errors.js'
import { sendWrites, type WriteRequest } from './send.js'
import type { ScriptRefusal, ScriptWrite, SetNullTask } from './writes.js'
import { indexesTouched, patchWrite } from './writes.js'

interface ClearReply extends ScriptRefusal {
  deleted: number
  more: boolean
  state?: unknown
}

/**
 * Calls lua/clear.lua, which deletes the matches of a plan in batches. The script can neither run the matcher nor
 * follow references, so for those this returns false.
 */
export async function deleteMatches(
  partition: TablePartition,
  deadline: Deadline,
  where: Condition,
  onDeleted: (count: number) => void,
): Promise<boolean> {
  if (splitResidual(where).residual) return false
  return partition.withView(deadline, async ({ catalogue, indexes }) => {
    if (catalogue.referrers.length > 0) return false
    const { plan } = planQuery(where, [], indexes)
    for (let head: ClearReply = { deleted: 0, more: true }; head.more; onDeleted(head.deleted)) {
      const request = { plan, state: head.state }
      head = (await partition.table.run<ClearReply>(deadline, 'clear', catalogue, request))[0]
      if (head.refused) throw wrongTypeError(head)
    }
    return true
  })
}

function setNullWrite(item: Doc, tasks: readonly SetNullTask[], indexes: readonly Index[]): ScriptWrite {
  const fields: Doc = {}
  for (const { link, target } of tasks) {
    const [key = '', ...inside] = link.path.split('.')
    const value = own(Object.hasOwn(fields, key) ? fields : item, key)
    const isTarget = (id: unknown): boolean => id === target[1]
    put(fields, key, withoutTargets(value, inside, link.onDelete, isTarget))
  }
  const encoded = new HashFields(fields)
  const touched = indexesTouched(Object.keys(fields), indexes)
  const [id, etag] = [item.id, item._etag] as [string, string]
  const write = patchWrite({ id, item: patchedItem(item, encoded), fields: encoded, etag }, touched)
  return { ...write, most: undefined, emptying: tasks.map(({ target }) => target) }
}

/** The writes that carry out `setNull`. They are made from the catalogue alone, so any process can make them. */
export function setNullWrites(
  keyspace: Keyspace,
  tasks: readonly SetNullTask[],
  deadline: Deadline,
): Promise<WriteRequest[0][]> {
  const parts = [...groupBy(tasks, ({ link }) => link.resource)].map(async ([name, ofResource]) => {
    const table = keyspace.table(name)
    const catalogue = await table.reload(deadline)
    const byId = groupBy(ofResource, ({ id }) => id)
    const keys = [...new Set(ofResource.map(({ link }) => link.path.split('.')[0] as string))]
    const indexed = fieldsReadBy(indexesTouched(keys, catalogue.indexes))
    const layout = new RowLayout(namedFields([...keys, ...indexed]))
    const items = await table.readExisting(deadline, [...byId.keys()], layout)
    const writes = items.map((item) =>
      setNullWrite(item, byId.get(item.id as string) ?? [], catalogue.indexes),
    )
    return { table, catalogue, writes }
  })
  return Promise.all(parts)
}

interface CascadeStep {
  readonly state: 'more' | 'wait' | 'other' | 'done'
  readonly skipped?: readonly string[]
  readonly needs?: readonly SetNullTask[]
  readonly objection?: ScriptRefusal
}

interface Root {
  readonly id: string
  readonly match?: string | undefined
}

/** Calls lua/cascade.lua once. The timeout applies to each step. */
async function step(table: Table, request: object, deadline: Deadline): Promise<CascadeStep> {
  const [head] = await table.run<CascadeStep>(deadline, 'cascade', table.catalogue, request)
  if (head.objection?.refused === 'damaged') throw wrongTypeError(head.objection)
  if (head.state === 'wait') await waitToRetry('cascadeWaiting')
  for (const part of await setNullWrites(table.keyspace, head.needs ?? [], deadline)) {
    // The next step asks again for whatever does not land.
    const [outcome] = await withRetries(() => sendWrites(deadline, [part], { lenient: true })).catch(
      (error: unknown): [ScriptRefusal] => {
        if (error instanceof StaleCatalogue) return [{}]
        throw error
      },
    )
    if (outcome.refused === 'damaged') throw wrongTypeError(outcome)
  }
  return head
}

/** Finishes the store's long deletion, whichever process began it. `deadline` returns the deadline of each step. */
export async function finishCascade(
  table: Table,
  deadline = (): Deadline => table.connection.deadline(),
): Promise<void> {
  try {
    while ((await step(table, {}, deadline())).state !== 'done');
  } catch (error) {
    if (!hasCode(error, 'timeout', 'unavailable')) throw error
    const message = `a long deletion is still under way, so nothing was written: ${causeOf(error)}`
    throw new ResourceError(error.code, message)
  }
}

/** Marks items for deletion. Returns the ids of those left out because they have changed. */
type Claim = (roots: readonly Root[]) => Promise<readonly string[]>

/** A long deletion that this process begins. */
export class Cascade {
  readonly #token = randomToken()
  /** A claim may have reached Redis. */
  #asked = false
  /** Redis has accepted a claim. */
  #begun = false
  #ended: ScriptRefusal | undefined

  constructor(
    private readonly table: Table,
    private readonly signal: AbortSignal | undefined,
    private readonly reclaiming = false,
  ) {}

  readonly #deadline = (): Deadline => this.table.connection.deadline(this.signal)

  readonly #claim: Claim = async (roots) => {
    this.#asked = true
    while (!this.#ended) {
      const request = { token: this.#token, first: !this.#begun, roots, reclaiming: this.reclaiming }
      const { state, skipped = [], objection } = await step(this.table, request, this.#deadline())
      if (state === 'other') await finishCascade(this.table, this.#deadline)
      else {
        this.#begun = true
        if (state === 'done') this.#ended = objection ?? { refused: 'lapsed' }
        return skipped
      }
    }
    return []
  }

  /** Releases the claims. If it is too late for that, the deletion is finished in the background. */
  async #abandon(): Promise<void> {
    const { table } = this
    const { state } = await step(table, { token: this.#token, seal: 'undo' }, table.connection.deadline())
    if (state !== 'done') table.context.maintenance.resumeCascade(table)
  }

  /** `select` claims the items to delete. If nothing was deleted, the result says why. */
  async run(select: (claim: Claim) => Promise<unknown>): Promise<ScriptRefusal> {
    let sealed = false
    try {
      await select(this.#claim)
      if (this.signal?.aborted) throw abortError(false)
      while (this.#begun && !this.#ended) {
        sealed = true
        const request = { token: this.#token, seal: true }
        const { state, objection } = await step(this.table, request, this.#deadline())
        if (state === 'done') this.#ended = objection ?? {}
      }
      return this.#ended ?? {}
    } catch (error) {
      // Redis may be the cause, so the caller does not wait. If this fails too, the claims expire by themselves.
      if (this.#asked) this.#abandon().catch(() => undefined)
      if (!hasCode(error, 'timeout', 'unavailable')) throw error
      const outcome = sealed ? 'and may still be finished' : 'before it deleted anything'
      const message = `a long deletion was cut off ${outcome}: ${causeOf(error)}`
      throw new ResourceError(error.code, message, { outcomeUnknown: sealed })
    }
  }
}
