/** Drives the query and scan scripts. Most work takes one call; the rest goes on where the last stopped. */
import { hasCode } from '../../errors.js'
import type { Position } from '../../query/order.js'
import { type Deadline, hasEnded } from '../../scheduling/deadline.js'
import { type Doc, roughLength } from '../../schema/documents.js'
import type { Catalogue } from '../format/catalogue.js'
import type { Columns } from '../format/rows.js'
import type { Reply } from '../scripts/runner.js'
import type { Table } from '../table.js'
import { bitmapsIn, type Plan } from './plan.js'

/** What the scripts did for one query. */
export interface Trace {
  calls: number
  examined: number
  readonly strategies: Set<string>
  script: 'query' | 'scratchQuery'
}

export function newTrace(): Trace {
  return { calls: 0, examined: 0, strategies: new Set(), script: 'query' }
}

/** A plan, and all that is needed to run it. */
export interface Run {
  readonly table: Table
  readonly catalogue: Catalogue
  readonly plan: Plan
  readonly deadline: Deadline
  readonly trace?: Trace | undefined
  /** Items that have expired, but are still stored, match too. */
  readonly raw?: true
}

export interface Range {
  readonly limit: number
  readonly offset: number
  readonly after: Position | undefined
  /** Asks for positions, which it works out from the extra of a row. */
  readonly place?: ((extra: Doc) => Position) | undefined
  /** In place of `BATCH_LENGTH`. */
  readonly enough?: number | undefined
}

export interface Selection {
  readonly items: Doc[]
  readonly total?: number | undefined
  /** Of each item, if they were asked for. */
  readonly positions?: Position[] | undefined
  /** The position of the last item, if more matches follow it. */
  readonly next: Position | undefined
}

interface Head {
  examined: number
  total?: number
  ids?: string[]
  last?: Position
  more?: boolean
  resume?: object
  skip?: number
  state?: unknown
  count?: number
  strategies?: string[]
}

/** A batch of items ends once it holds about this much text. */
export const BATCH_LENGTH = 4_000_000

const ITEMS_PER_CALL = 1000
/** For how long a server that refused temporary keys, such as a replica, is not asked again. */
const SCRATCH_PAUSE = 10_000
const scratchRefusedUntil = new WeakMap<object, number>()

async function call<H = Head>(
  run: Run,
  script: 'query' | 'scratchQuery' | 'scan',
  request: object,
): Promise<Reply<H>> {
  const reply = await run.table.run<H & Head>(run.deadline, script, run.catalogue, request)
  if (run.trace) {
    run.trace.calls++
    if (script === 'scratchQuery') run.trace.script = script
    run.trace.examined += reply[0].examined
    for (const strategy of reply[0].strategies ?? []) run.trace.strategies.add(strategy)
  }
  return reply
}

/** With `scratch` it allows temporary keys, unless the server refuses them. */
export async function query<H = Head>(run: Run, request: object, scratch: boolean): Promise<Reply<H>> {
  const { connection, tuning, runner } = run.table
  const refused = runner.readOnly || performance.now() < (scratchRefusedUntil.get(connection) ?? 0)
  if (!scratch || !tuning.scratch || refused) return call(run, 'query', request)
  try {
    const once: Run = { ...run, deadline: { ...run.deadline, once: true } }
    return await call(once, 'scratchQuery', { ...request, scratch })
  } catch (error) {
    if (!hasCode(error, 'unavailable', 'out_of_memory') || hasEnded(run.deadline)) throw error
  }
  const reply = await call<H>(run, 'query', request)
  scratchRefusedUntil.set(connection, performance.now() + SCRATCH_PAUSE)
  return reply
}

/** The matches in no order: the ids of each slice that no earlier one had, and a count of any left unlisted. */
export async function* scan(run: Run, counting = false): AsyncGenerator<{ ids: string[]; count: number }> {
  const seen = new Set<string>()
  let state: unknown
  do {
    const [head] = await call(run, 'scan', { plan: run.plan, state, counting })
    state = head.state
    yield { ids: (head.ids ?? []).filter((id) => !seen.has(id) && seen.add(id)), count: head.count ?? 0 }
  } while (state !== undefined)
}

async function countInSlices(run: Run): Promise<number> {
  let total = 0
  for await (const { ids, count } of scan(run, true)) total += ids.length + count
  return total
}

export async function countMatches(run: Run): Promise<number> {
  const [head] = await query(run, { plan: run.plan, total: true }, bitmapsIn(run.plan) > 1)
  return head.total ?? countInSlices(run)
}

/** Large items end a page before its limit. It then has `next`, as a full one has. */
export async function selectPage(
  run: Run,
  columns: Columns,
  range: Range,
  withTotal = false,
): Promise<Selection> {
  const items: Doc[] = []
  const positions: Position[] = []
  let { offset, after } = range
  let resume: object | undefined
  let last: Position | undefined
  let total: number | undefined
  let perCall = ITEMS_PER_CALL
  let length = 0
  /** An item that moves between two calls could come in both. */
  let seen: Set<unknown> | undefined
  for (;;) {
    const limit = Math.min(range.limit - items.length, perCall)
    const { force } = run.table.tuning
    const counting = withTotal && !seen
    const request = {
      plan: run.plan,
      columns: columns.request,
      limit,
      offset,
      after,
      resume,
      force,
      raw: run.raw,
      total: counting || undefined,
    }
    const reply = await query(run, request, counting && bitmapsIn(run.plan) > 1)
    const head = reply[0]
    const earlier = items.length
    head.ids?.forEach((id, row) => {
      const item = seen?.has(id) ? null : columns.item(id, reply, row)
      if (item) items.push(item)
      if (item && range.place) positions.push(range.place(columns.extra(id, reply, row) as Doc))
      seen?.add(id)
    })
    total ??= head.total
    last = head.last ?? last
    const complete = head.more ? items.length === range.limit : !head.resume
    if (!complete) for (const item of items.slice(earlier)) length += roughLength(item)
    if (complete || length >= (range.enough ?? BATCH_LENGTH)) {
      if (withTotal) total ??= await countInSlices(run)
      return { items, total, positions, next: head.more || head.resume ? last : undefined }
    }
    seen ??= new Set(items.map((item) => item.id))
    resume = head.resume
    offset = head.skip ?? 0
    if (!head.more) continue
    after = last
    // Large items use up a call before its page is read, and finding ids that are not read is wasted.
    perCall = Math.min(ITEMS_PER_CALL, 2 * (head.ids?.length ?? perCall))
  }
}
