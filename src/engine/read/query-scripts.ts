/**
 * Calls lua/query.lua and lua/scan.lua. Most queries take one call. Each further call goes on where the last stopped.
 */

import { hasCode } from '../../errors.js'
import type { SortPosition } from '../../query/order.js'
import { type Deadline, hasEnded } from '../../scheduling/deadline.js'
import { RETRY_POLICY } from '../../scheduling/retry.js'
import { type Doc, roughLength } from '../../schema/values/documents.js'
import { BATCH_LENGTH, type FindResult, type QueryTrace } from '../engine.js'
import type { Catalogue } from '../format/catalogue.js'
import { termOfSortKey } from '../format/indexes.js'
import type { RowLayout } from '../format/rows.js'
import type { ScriptReply } from '../scripts/runner.js'
import { SCRIPTS } from '../scripts/scripts.js'
import type { Table } from '../table.js'
import { bitmapsIn, type IndexLookup, isSetIndex, type NamedIndex, type Plan, sortedSetOf } from './plan.js'

/** A plan, and all that is needed to run it. */
export interface QueryRun {
  readonly table: Table
  readonly catalogue: Catalogue
  readonly plan: Plan
  readonly deadline: Deadline
  readonly trace?: QueryTrace | undefined
  /** Items that have expired, but are still stored, match too. */
  readonly withExpired?: true
}

export interface PageRange {
  readonly limit: number
  readonly offset: number
  /** A position, as sort keys; see `sortKeyOf`. */
  readonly after: readonly string[] | undefined
  /** Asks for each item's position, and computes it from the internal fields of its row. */
  readonly positionOf?: ((item: Doc) => SortPosition) | undefined
  /** In place of `BATCH_LENGTH`. */
  readonly batchLength?: number | undefined
}

export interface ScriptPage extends Omit<FindResult, 'next'> {
  /** The sort keys of the last item, if more matches follow it. */
  readonly nextKeys: readonly string[] | undefined
}

interface Head {
  examined: number
  total?: number
  ids?: string[]
  last?: readonly string[]
  more?: boolean
  resume?: object
  skip?: number
  state?: unknown
  count?: number
  strategies?: string[]
}

const ITEMS_PER_CALL = 1000
/** By connection: until when a server that refused temporary keys, such as a replica, is not asked for them. */
const temporaryKeysRefusedUntil = new WeakMap<object, number>()

async function callScript<H = Head>(
  run: QueryRun,
  script: 'query' | 'queryWithTemporaryKeys' | 'scan',
  request: object,
): Promise<ScriptReply<H>> {
  const reply = await run.table.run<H & Head>(run.deadline, script, run.catalogue, request)
  if (run.trace) {
    run.trace.calls++
    if (script === 'queryWithTemporaryKeys') run.trace.script = SCRIPTS[script].code().source
    run.trace.examined += reply[0].examined
    for (const strategy of reply[0].strategies ?? []) run.trace.strategies.add(strategy)
  }
  return reply
}

/** It allows temporary keys if they are `wanted`, unless the server refuses them. */
async function runQueryScript<H = Head>(
  run: QueryRun,
  request: object,
  wanted: boolean,
): Promise<ScriptReply<H>> {
  const { connection, tuning, runner } = run.table
  const refused = runner.readOnly || performance.now() < (temporaryKeysRefusedUntil.get(connection) ?? 0)
  if (!wanted || !tuning.scratch || refused) return callScript(run, 'query', request)
  try {
    const oneTry: QueryRun = { ...run, deadline: { ...run.deadline, noRetry: true } }
    return await callScript(oneTry, 'queryWithTemporaryKeys', { ...request, scratch: true })
  } catch (error) {
    if (!hasCode(error, 'unavailable', 'out_of_memory') || hasEnded(run.deadline)) throw error
  }
  const reply = await callScript<H>(run, 'query', request)
  temporaryKeysRefusedUntil.set(connection, performance.now() + RETRY_POLICY.temporaryKeysRefused.coolDownMs)
  return reply
}

/** Yields the matches in no order, each id once. When `counting`, the script may give a count in place of ids. */
export async function* scanMatches(
  run: QueryRun,
  counting = false,
): AsyncGenerator<{ ids: string[]; count: number }> {
  const seen = new Set<string>()
  let state: unknown
  do {
    const [head] = await callScript(run, 'scan', { plan: run.plan, state, counting })
    state = head.state
    yield { ids: (head.ids ?? []).filter((id) => !seen.has(id) && seen.add(id)), count: head.count ?? 0 }
  } while (state !== undefined)
}

async function countInSlices(run: QueryRun): Promise<number> {
  let total = 0
  for await (const { ids, count } of scanMatches(run, true)) total += ids.length + count
  return total
}

export async function countMatches(run: QueryRun): Promise<number> {
  const [head] = await runQueryScript(run, { plan: run.plan, total: true }, bitmapsIn(run.plan) > 1)
  return head.total ?? countInSlices(run)
}

/** Large items can end a page before its limit. It then has `nextKeys`, as a full page has. */
export async function readPage(
  run: QueryRun,
  layout: RowLayout,
  range: PageRange,
  withTotal = false,
): Promise<ScriptPage> {
  const items: Doc[] = []
  const positions: SortPosition[] = []
  let { offset, after } = range
  let resume: object | undefined
  let last: readonly string[] | undefined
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
      columns: layout.request,
      limit,
      offset,
      after,
      resume,
      force,
      raw: run.withExpired,
      total: counting || undefined,
    }
    const reply = await runQueryScript(run, request, counting && bitmapsIn(run.plan) > 1)
    const head = reply[0]
    const earlier = items.length
    head.ids?.forEach((id, row) => {
      const item = seen?.has(id) ? null : layout.item(id, reply, row)
      if (item) items.push(item)
      if (item && range.positionOf) positions.push(range.positionOf(layout.internal(id, reply, row) as Doc))
      seen?.add(id)
    })
    total ??= head.total
    last = head.last ?? last
    const complete = head.more ? items.length === range.limit : !head.resume
    if (!complete) for (const item of items.slice(earlier)) length += roughLength(item)
    if (complete || length >= (range.batchLength ?? BATCH_LENGTH)) {
      if (withTotal) total ??= await countInSlices(run)
      return { items, total, positions, nextKeys: head.more || head.resume ? last : undefined }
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

/** The reply of lua/lib/tally.lua, which counts the matches of a plan for each value in an index. */
interface CountsHead {
  keys?: string[]
  counts?: number[]
  /** A value with too many items to count in one call, and the lookup for its items. */
  pending?: { key: string; lookup: IndexLookup }
  after?: string
  spent: number
  declined?: true
}

function narrowed(run: QueryRun, lookup: IndexLookup): QueryRun {
  const { lookups, filter } = run.plan
  return { ...run, plan: { ...run.plan, lookups: [...lookups, lookup], filter: [...filter, lookups.length] } }
}

/** Returns terms with their counts, or undefined where reading the matches would be less work. */
export async function countByValue(
  run: QueryRun,
  index: NamedIndex,
  many: boolean,
): Promise<[string, number][] | undefined> {
  const over = isSetIndex(index) ? { key: index.name, disjoint: !many } : sortedSetOf(index)
  const temporaryKeys = bitmapsIn(run.plan) + (index.kind === 'counted' ? 1 : 0) > 1
  const { force } = run.table.tuning
  const counted: [string, number][] = []
  let head: CountsHead = { spent: 0 }
  do {
    const request = { plan: run.plan, force, tally: { ...over, after: head.after, spent: head.spent } }
    head = (await runQueryScript<CountsHead>(run, request, temporaryKeys))[0]
    const { keys = [], counts = [], pending, declined } = head
    if (declined) return undefined
    for (const [i, key] of keys.entries()) counted.push([termOfSortKey(index.kind, key), counts[i] as number])
    if (!pending) continue
    const count = await countMatches(narrowed(run, pending.lookup))
    counted.push([termOfSortKey(index.kind, pending.key), count])
  } while (head.after !== undefined)
  return counted
}
