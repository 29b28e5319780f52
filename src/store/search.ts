/** Finds the matches of a checked query: by the scripts alone, or with the matcher for what they cannot judge. */
import { type Condition, EVERYTHING, pathsRead } from '../query/conditions.js'
import { matches } from '../query/matcher.js'
import { type Order, type Position, positionOf } from '../query/order.js'
import { planQuery } from '../query/plan.js'
import { projectionOf } from '../query/projection.js'
import type { CheckedQuery } from '../query/query.js'
import type { Doc } from '../schema/documents.js'
import { Columns, type Shape, shapeOf, wholeShape } from '../storage/rows.js'
import { countMatches, type Run, type Selection, scan, selectPage } from '../storage/selection.js'
import type { Binding } from './binding.js'
import { consult, runOf, type Source, type Terms } from './sources.js'

const FEWEST_CANDIDATES = 64
const MOST_CANDIDATES = 2000

function shapeRead(condition: Condition, order: Order = []): Shape {
  return shapeOf(projectionOf([...pathsRead(condition), ...order.map(({ field }) => field.segments)]))
}

async function countByMatcher(run: Run, residual: Condition): Promise<number> {
  const columns = new Columns(shapeRead(residual))
  let count = 0
  for await (const { ids } of scan(run)) {
    const items = await run.table.readMany(run.deadline, ids, columns)
    count += items.filter((item) => item && matches(residual, item)).length
  }
  return count
}

interface Placed {
  readonly item: Doc
  readonly position: Position
}

/** Reads the wanted fields of matches. One that has since moved or ceased to match is left out. */
async function readInFull(run: Run, query: CheckedQuery, shape: Shape, found: Placed[]): Promise<Placed[]> {
  const columns = new Columns(shape, shapeRead(query.where, query.order))
  const ids = found.map(({ item }) => item.id as string)
  const rows = await run.table.read(run.deadline, ids, columns, (...row) => [
    columns.item(...row),
    columns.extra(...row),
  ])
  return found.flatMap(({ position }, i) => {
    const [item, judged] = rows[i] as (Doc | null)[]
    if (!item || !judged || !matches(query.where, judged)) return []
    return positionOf(query.order, judged).every((key, c) => key === position[c]) ? { item, position } : []
  })
}

/** Takes candidates in order, with only the paths that the matcher needs, until the page is full. */
async function selectByMatcher(
  run: Run,
  query: CheckedQuery,
  shape: Shape,
  residual: Condition,
): Promise<Selection> {
  const columns = new Columns(shapeRead(residual, query.order))
  const page = new Map<unknown, Placed>()
  let { offset: skip, after } = query
  let limit = Math.max(FEWEST_CANDIDATES, skip + query.limit + 1)
  for (;;) {
    limit = Math.min(limit, MOST_CANDIDATES)
    const batch = await selectPage(run, columns, { limit, offset: 0, after })
    const matching = batch.items.filter((item) => !page.has(item.id) && matches(residual, item))
    const found = matching.slice(skip).map((item) => ({ item, position: positionOf(query.order, item) }))
    skip = Math.max(0, skip - matching.length)
    while (found.length > 0 && page.size < query.limit) {
      const next = found.splice(0, query.limit - page.size)
      for (const placed of await readInFull(run, query, shape, next)) page.set(placed.item.id, placed)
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
}

async function searchTable(
  binding: Binding,
  source: Source,
  query: CheckedQuery,
  { placed, shape: wanted }: Search,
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
    return selectPage(run, columns, { ...query, place }, query.total)
  }
  const page = await selectByMatcher(run, query, shape, residual)
  if (!query.total) return page
  const complete = !page.next && !query.after && (query.offset === 0 || page.items.length > 0)
  return { ...page, total: complete ? query.offset + page.items.length : await count() }
}

export function search(binding: Binding, query: CheckedQuery, terms: Search): Promise<Selection> {
  return consult(binding, terms, (source) => searchTable(binding, source, query, terms))
}
