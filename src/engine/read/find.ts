/**
 * Runs a parsed query on one partition: plans it, chooses a replica or the primary, and finds the matches by the
 * scripts alone, or with the matcher for what no index answers.
 */

import { abortError, hasCode, NotSentError } from '../../errors.js'
import { type Condition, EVERYTHING, pathsRead, patternSteps } from '../../query/conditions.js'
import { matches, matchingItems } from '../../query/matcher.js'
import type { SortColumn, SortOrder, SortPosition } from '../../query/order.js'
import { positionOf, sortTypeOf } from '../../query/order.js'
import { projectionOf } from '../../query/projection.js'
import type { ParsedQuery } from '../../query/query.js'
import { type Deadline, hasEnded } from '../../scheduling/deadline.js'
import { Queue, reserveOf } from '../../scheduling/queue.js'
import type { Steps } from '../../scheduling/steps.js'
import { runInSlices } from '../../scheduling/time-slices.js'
import { type Doc, roughLength } from '../../schema/values/documents.js'
import { BATCH_LENGTH, type FindOptions, type FindResult } from '../engine.js'
import { sortKeyOf, termOfSortKey } from '../format/indexes.js'
import { type FieldSet, modelFields, projectedFields, RowLayout } from '../format/rows.js'
import type { TablePartition } from '../partition.js'
import { StaleCatalogue, Table } from '../table.js'
import { planQuery, type ReadyIndexes } from './plan.js'
import type { PageRange, QueryRun, ScriptPage } from './query-scripts.js'
import { countMatches, readPage, scanMatches } from './query-scripts.js'

/**
 * The most long reads for the matcher that one table has in flight. Each keeps Redis busy for milliseconds, so
 * hundreds of them would delay every other command for seconds.
 */
const SCANS_AT_ONCE = 4
const BUSY =
  'too many queries are reading items to match them in Node; try again later, or narrow the filter with a condition that an index answers'

/** By the keys of a table, which are the same for it on a replica. */
const scans = new WeakMap<object, { running: number; readonly waiting: Queue }>()

/** Starts `read` once there is room for it. */
async function withScanLimit<T>({ table, deadline }: QueryRun, read: () => Promise<T>): Promise<T> {
  const ofTable = scans.get(table.keys) ?? {
    running: 0,
    waiting: new Queue(() => reserveOf(table.connection.timeout) / 2),
  }
  scans.set(table.keys, ofTable)
  if (ofTable.running < SCANS_AT_ONCE) ofTable.running++
  else if (!(await new Promise((wake) => ofTable.waiting.join(deadline, wake)))) {
    throw deadline.signal?.aborted ? abortError(false) : new NotSentError(BUSY)
  }
  try {
    return await read()
  } finally {
    // The next one takes over this permit.
    if (!ofTable.waiting.serveNext()) ofTable.running--
  }
}

/** The same for each read of a series. */
async function* eachWithScanLimit<T>(run: QueryRun, reads: AsyncIterator<T, void>): AsyncGenerator<T, void> {
  for (;;) {
    const step = await withScanLimit(run, () => reads.next())
    if (step.done) return
    yield step.value
  }
}

/** In milliseconds. No script runs nearly as long. */
const LONGEST_REPLICA_SILENCE = 1000

/** Returns undefined if no replica can answer: there is none, it fails, or it has an older catalogue. */
async function runOnReplica<T>(
  primary: QueryRun,
  read: (run: QueryRun) => Promise<T>,
): Promise<{ answer: T } | undefined> {
  const { keyspace, name, keys, context } = primary.table
  const replica = context.replicas?.find(keys)
  if (!replica) return undefined
  const { connection, slotCheck } = replica
  const commandTimeout = Math.min(LONGEST_REPLICA_SILENCE, connection.timeout / 2)
  const deadline: Deadline = { ...primary.deadline, commandTimeout, noRetry: true }
  const table = new Table(keyspace, name, keys, context.runner.onReplica(connection))
  try {
    const answer = await read({ ...primary, table, deadline })
    await slotCheck?.checkWhole(primary.deadline)
    return { answer }
  } catch (error) {
    if (error instanceof StaleCatalogue || hasCode(error, 'unavailable', 'unsupported')) return undefined
    if (!hasCode(error, 'timeout') || error instanceof NotSentError || hasEnded(deadline)) throw error
    // The primary lists a frozen replica as online for a minute. Once closed, it is skipped until it connects again.
    connection.close()
    return undefined
  }
}

/** `read` may run more than once. Its `residual` is the part of the filter that the plan leaves to the matcher. */
export function runQuery<T>(
  partition: TablePartition,
  { where, order }: ParsedQuery,
  { deadline, trace, allowReplica }: FindOptions,
  read: (run: QueryRun, residual: Condition | undefined, indexes: ReadyIndexes) => Promise<T>,
): Promise<T> {
  const { table } = partition
  return partition.withView(deadline, async ({ catalogue, indexes }) => {
    const { plan, residual } = planQuery(where, order, indexes)
    const primary: QueryRun = { table, catalogue, plan, deadline, trace }
    const useReplica = allowReplica && table.context.replicas
    const found = useReplica && (await runOnReplica(primary, (run) => read(run, residual, indexes)))
    return found ? found.answer : read(primary, residual, indexes)
  })
}

const FEWEST_CANDIDATES = 64
const MAX_CANDIDATES = 2000
/** Up to this many candidates cost Redis no more than a usual page. */
const FEW_CANDIDATES = 128
/** The time to compile a pattern and try it on a few texts, for each step of its program. */
const MILLISECONDS_PER_STEP = 0.01

function fieldsFor(condition: Condition, order: SortOrder = []): FieldSet {
  return projectedFields(projectionOf([...pathsRead(condition), ...order.map(({ field }) => field.segments)]))
}

function toSortKeys(order: SortOrder, position: SortPosition | undefined): readonly string[] | undefined {
  return position?.map((term, i) => sortKeyOf(sortTypeOf((order[i] as SortColumn).field), term))
}

function toPosition(order: SortOrder, keys: readonly string[] | undefined): SortPosition | undefined {
  return keys?.map((key, i) => termOfSortKey(sortTypeOf((order[i] as SortColumn).field), key))
}

function matchingOf(
  { deadline }: QueryRun,
  residual: Condition,
  items: readonly (Doc | null)[],
): Promise<Doc[]> {
  return runInSlices(deadline, matchingItems(residual, items), patternSteps(residual) * MILLISECONDS_PER_STEP)
}

async function countByMatcher(run: QueryRun, residual: Condition): Promise<number> {
  const layout = new RowLayout(fieldsFor(residual))
  let count = 0
  for await (const { ids } of eachWithScanLimit(run, scanMatches(run))) {
    const replies = run.table.readItems(run.deadline, ids, layout)
    for await (const items of ids.length > FEW_CANDIDATES ? eachWithScanLimit(run, replies) : replies) {
      count += (await matchingOf(run, residual, items)).length
    }
  }
  return count
}

interface Positioned {
  readonly item: Doc
  readonly position: SortPosition
}

/** A match, of which only the paths that the matcher needs have been read. */
interface Found {
  readonly id: string
  readonly position: SortPosition
}

/** Leaves out a match that has moved or ceased to match since it was found. */
function* stillFound(
  query: ParsedQuery,
  found: readonly Found[],
  rows: (Doc | null)[][],
): Steps<Positioned[]> {
  const positioned: Positioned[] = []
  for (const [i, [item, compared]] of rows.entries()) {
    const { position } = found[i] as Found
    if (!item || !compared || !(yield* matches(query.where, compared))) continue
    if (positionOf(query.order, compared).every((term, column) => term === position[column]))
      positioned.push({ item, position })
    yield
  }
  return positioned
}

/** Reads the wanted fields of up to `most` matches, as far as one reply holds them, and takes those off `found`. */
async function readInFull(
  run: QueryRun,
  query: ParsedQuery,
  fieldSet: FieldSet,
  found: Found[],
  most: number,
): Promise<Positioned[]> {
  const layout = new RowLayout(fieldSet, fieldsFor(query.where, query.order))
  const ids = found.slice(0, most).map(({ id }) => id)
  const replies = run.table.read(run.deadline, ids, layout, (...row) => [
    layout.item(...row),
    layout.internal(...row),
  ])
  const rows = (await replies.next()).value ?? []
  return runInSlices(run.deadline, stillFound(query, found.splice(0, rows.length), rows))
}

/** Takes candidates in order, with only the paths that the matcher needs, until the page is full. */
async function readPageByMatcher(
  run: QueryRun,
  query: ParsedQuery,
  fieldSet: FieldSet,
  residual: Condition,
  batchLength: number,
): Promise<FindResult> {
  const layout = new RowLayout(fieldsFor(residual, query.order))
  const page = new Map<unknown, Positioned>()
  let length = 0
  let skip = query.offset
  let after = toSortKeys(query.order, query.after)
  let limit = Math.max(FEWEST_CANDIDATES, skip + query.limit + 1)
  for (;;) {
    limit = Math.min(limit, MAX_CANDIDATES)
    const read = (): Promise<ScriptPage> => readPage(run, layout, { limit, offset: 0, after, batchLength })
    const batch = await (limit > FEW_CANDIDATES ? withScanLimit(run, read) : read())
    const unseen = batch.items.filter((item) => !page.has(item.id))
    const matching = await matchingOf(run, residual, unseen)
    const found = matching
      .slice(skip)
      .map((item) => ({ id: item.id as string, position: positionOf(query.order, item) }))
    skip = Math.max(0, skip - matching.length)
    while (found.length > 0 && page.size < query.limit && length < batchLength) {
      for (const positioned of await readInFull(run, query, fieldSet, found, query.limit - page.size)) {
        page.set(positioned.item.id, positioned)
        length += roughLength(positioned.item)
      }
    }
    const more = found.length > 0
    if (more || !batch.nextKeys) {
      const positioned = [...page.values()]
      const positions = positioned.map(({ position }) => position)
      const items = positioned.map(({ item }) => item)
      return { items, positions, next: more ? positions.at(-1) : undefined }
    }
    after = batch.nextKeys
    limit *= 4
  }
}

export async function findMatches(
  { model, whole }: TablePartition,
  run: QueryRun,
  residual: Condition | undefined,
  query: ParsedQuery,
  { withPositions, fields, batchLength = BATCH_LENGTH }: FindOptions,
): Promise<FindResult> {
  const { order, projection, limit, offset } = query
  const count = (): Promise<number> => (residual ? countByMatcher(run, residual) : countMatches(run))
  if (limit === 0) return { items: [], total: query.total ? await count() : undefined, next: undefined }
  const fieldSet = (): FieldSet =>
    projection && !fields ? projectedFields(projection) : modelFields(model, fields)

  if (residual) {
    const page = await readPageByMatcher(run, query, fieldSet(), residual, batchLength)
    if (!query.total) return page
    const complete = !page.next && !query.after && (offset === 0 || page.items.length > 0)
    return { ...page, total: complete ? offset + page.items.length : await count() }
  }

  const plain = !projection && !withPositions && !fields
  const layout = plain
    ? whole
    : new RowLayout(fieldSet(), withPositions ? fieldsFor(EVERYTHING, order) : undefined)
  const range: PageRange = {
    limit,
    offset,
    after: toSortKeys(order, query.after),
    positionOf: withPositions ? (item) => positionOf(order, item) : undefined,
    batchLength: plain ? undefined : batchLength,
  }
  const { items, total, positions, nextKeys } = await readPage(run, layout, range, query.total)
  return { items, total, positions, next: toPosition(order, nextKeys) }
}
