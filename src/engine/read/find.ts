/** Finds the matches of a checked query: by the scripts alone, or with the matcher for what they cannot judge. */
import { type Condition, EVERYTHING, pathsRead, patternSteps } from '../../query/conditions.js'
import { matches, matchingItems } from '../../query/matcher.js'
import { type Order, type Position, positionOf } from '../../query/order.js'
import { projectionOf } from '../../query/projection.js'
import type { ParsedQuery } from '../../query/query.js'
import type { Steps } from '../../scheduling/steps.js'
import { runInSlices } from '../../scheduling/time-slices.js'
import { type Doc, roughLength } from '../../schema/documents.js'
import { Columns, type Shape, shapeOf, wholeShape } from '../format/rows.js'
import type { Binding } from '../partition.js'
import { BATCH_LENGTH, countMatches, type Run, type Selection, scan, selectPage } from './pages.js'
import { planQuery } from './plan.js'
import { consult, runOf, type Source, type Terms } from './replica-reads.js'
import { eachWhenRoom, whenRoom } from './scan-limit.js'

const FEWEST_CANDIDATES = 64
const MOST_CANDIDATES = 2000
/** Up to this many candidates cost Redis no more than a usual page. */
const FEW_CANDIDATES = 128
/** To compile a pattern and try it on a few texts. */
const MILLISECONDS_PER_STEP = 0.01

function shapeRead(condition: Condition, order: Order = []): Shape {
  return shapeOf(projectionOf([...pathsRead(condition), ...order.map(({ field }) => field.segments)]))
}

function matchingOf({ deadline }: Run, residual: Condition, items: readonly (Doc | null)[]): Promise<Doc[]> {
  return runInSlices(deadline, matchingItems(residual, items), patternSteps(residual) * MILLISECONDS_PER_STEP)
}

async function countByMatcher(run: Run, residual: Condition): Promise<number> {
  const columns = new Columns(shapeRead(residual))
  let count = 0
  for await (const { ids } of eachWhenRoom(run, scan(run))) {
    const replies = run.table.readItems(run.deadline, ids, columns)
    for await (const items of ids.length > FEW_CANDIDATES ? eachWhenRoom(run, replies) : replies) {
      count += (await matchingOf(run, residual, items)).length
    }
  }
  return count
}

interface Placed {
  readonly item: Doc
  readonly position: Position
}

/** A match, of which only the paths that the matcher needs have been read. */
interface Found {
  readonly id: string
  readonly position: Position
}

/** Leaves out a match that has moved or ceased to match since it was found. */
function* stillFound(query: ParsedQuery, found: readonly Found[], rows: (Doc | null)[][]): Steps<Placed[]> {
  const placed: Placed[] = []
  for (const [i, [item, judged]] of rows.entries()) {
    const { position } = found[i] as Found
    if (!item || !judged || !(yield* matches(query.where, judged))) continue
    if (positionOf(query.order, judged).every((key, c) => key === position[c]))
      placed.push({ item, position })
    yield
  }
  return placed
}

/** Reads the wanted fields of up to `most` matches, as far as one reply holds them, and takes those off `found`. */
async function readInFull(
  run: Run,
  query: ParsedQuery,
  shape: Shape,
  found: Found[],
  most: number,
): Promise<Placed[]> {
  const columns = new Columns(shape, shapeRead(query.where, query.order))
  const ids = found.slice(0, most).map(({ id }) => id)
  const replies = run.table.read(run.deadline, ids, columns, (...row) => [
    columns.item(...row),
    columns.extra(...row),
  ])
  const rows = (await replies.next()).value ?? []
  return runInSlices(run.deadline, stillFound(query, found.splice(0, rows.length), rows))
}

/** Takes candidates in order, with only the paths that the matcher needs, until the page is full. */
async function selectByMatcher(
  run: Run,
  query: ParsedQuery,
  shape: Shape,
  residual: Condition,
  enough: number,
): Promise<Selection> {
  const columns = new Columns(shapeRead(residual, query.order))
  const page = new Map<unknown, Placed>()
  let length = 0
  let { offset: skip, after } = query
  let limit = Math.max(FEWEST_CANDIDATES, skip + query.limit + 1)
  for (;;) {
    limit = Math.min(limit, MOST_CANDIDATES)
    const read = (): Promise<Selection> => selectPage(run, columns, { limit, offset: 0, after, enough })
    const batch = await (limit > FEW_CANDIDATES ? whenRoom(run, read) : read())
    const unseen = batch.items.filter((item) => !page.has(item.id))
    const matching = await matchingOf(run, residual, unseen)
    const found = matching
      .slice(skip)
      .map((item) => ({ id: item.id as string, position: positionOf(query.order, item) }))
    skip = Math.max(0, skip - matching.length)
    while (found.length > 0 && page.size < query.limit && length < enough) {
      for (const placed of await readInFull(run, query, shape, found, query.limit - page.size)) {
        page.set(placed.item.id, placed)
        length += roughLength(placed.item)
      }
    }
    const more = found.length > 0
    if (more || !batch.next) {
      const placed = [...page.values()]
      const positions = placed.map(({ position }) => position)
      return { items: placed.map(({ item }) => item), positions, next: more ? positions.at(-1) : undefined }
    }
    after = batch.next
    limit *= 4
  }
}

/** The terms of a search, beside its query. */
export interface Search extends Terms {
  /** The position of every item is wanted. */
  readonly placed?: boolean
  /** What to read of each item, in place of what the query asks for. */
  readonly shape?: Shape
  /** The length of text at which to end the batch, if not the usual one. */
  readonly enough?: number
}

async function searchTable(
  binding: Binding,
  source: Source,
  query: ParsedQuery,
  { placed, shape: wanted, enough = BATCH_LENGTH }: Search,
): Promise<Selection> {
  const { plan, residual } = planQuery(query.where, query.order, source.indexes)
  const run = runOf(source, plan)
  const count = (): Promise<number> => (residual ? countByMatcher(run, residual) : countMatches(run))
  if (query.limit === 0) return { items: [], total: query.total ? await count() : undefined, next: undefined }
  if (!residual && !query.projection && !placed && !wanted)
    return selectPage(run, binding.whole, query, query.total)
  const shape = wanted ?? (query.projection ? shapeOf(query.projection) : wholeShape(binding.model))
  if (!residual) {
    const columns = new Columns(shape, placed ? shapeRead(EVERYTHING, query.order) : undefined)
    const place = placed ? (keys: Doc): Position => positionOf(query.order, keys) : undefined
    return selectPage(run, columns, { ...query, place, enough }, query.total)
  }
  const page = await selectByMatcher(run, query, shape, residual, enough)
  if (!query.total) return page
  const complete = !page.next && !query.after && (query.offset === 0 || page.items.length > 0)
  return { ...page, total: complete ? query.offset + page.items.length : await count() }
}

/** One batch of matches. It can be shorter than the limit although more follow, and then has `next`. */
export function search(binding: Binding, query: ParsedQuery, terms: Search): Promise<Selection> {
  return consult(binding, terms, (source) => searchTable(binding, source, query, terms))
}
