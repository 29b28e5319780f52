/** The items that one request may touch. */

import type { Context } from 'hono'
import type { PinnedValues } from '../../codec/client-edits.js'
import { allOf, type Condition, EVERYTHING } from '../../query/conditions.js'
import { exactly, parseFilter } from '../../query/filter/parse.js'
import { matches } from '../../query/matcher.js'
import { runInSlices } from '../../scheduling/time-slices.js'
import { type Field, resolvePath } from '../../schema/model/fields.js'
import type { Model } from '../../schema/model/model.js'
import { type Doc, isDoc } from '../../schema/values/documents.js'
import type { Collection } from '../../store/collection.js'
import type { Policy } from '../binding/policy.js'

export interface Bounds {
  /** For the store's queries. All must hold. */
  readonly filters: readonly Doc[]
  /** The same, for the matcher. */
  readonly where: Condition
}

const UNBOUNDED: Bounds = { filters: [], where: EVERYTHING }

export function narrowed(bounds: Bounds, model: Model, filter: Doc): Bounds {
  return { filters: [...bounds.filters, filter], where: allOf([bounds.where, parseFilter(model, filter)]) }
}

/** The item, or null if it is out of bounds: no caller should tell the two kinds of absence apart. */
export async function isInside(
  c: Context,
  { engine }: Collection,
  { where }: Bounds,
  item: Doc | null,
): Promise<Doc | null> {
  if (!item || where === EVERYTHING) return item
  return (await runInSlices(engine.deadline(c.req.raw.signal), matches(where, item))) ? item : null
}

export function joined(filters: readonly Doc[]): Doc {
  return filters.length > 1 ? { $and: filters } : (filters[0] ?? {})
}

async function evaluate(c: Context, { scopes, collection: { model } }: Policy): Promise<Bounds> {
  let bounds = UNBOUNDED
  for (const scope of scopes) {
    const filter = await scope(c)
    try {
      bounds = narrowed(bounds, model, isDoc(filter) ? exactly(filter) : (filter as Doc))
    } catch (cause) {
      // A plain Error is a 500: the fault is not the client's, and its text may name hidden paths.
      throw new Error(`the scope of ${model.name} gave no valid filter: ${(cause as Error).message}`, {
        cause,
      })
    }
  }
  return bounds
}

/** Asks each binding for its scope once in a request, so that every step sees the same one. */
export class Access {
  #asked: Map<Policy['scopes'], Promise<Bounds>> | undefined

  constructor(readonly c: Context) {}

  boundsOf(policy: Policy): Bounds | Promise<Bounds> {
    if (policy.scopes.length === 0) return UNBOUNDED
    this.#asked ??= new Map()
    const bounds = this.#asked.get(policy.scopes) ?? evaluate(this.c, policy)
    this.#asked.set(policy.scopes, bounds)
    return bounds
  }
}

function soleValue(condition: unknown): unknown {
  if (!isDoc(condition)) return condition
  if (Array.isArray(condition.$in) && condition.$in.length === 1) return condition.$in[0]
  return condition.$eq
}

function equalities(filter: Doc): [string, unknown][] {
  return Object.entries(filter).flatMap(([key, condition]): [string, unknown][] =>
    key === '$and' ? (condition as Doc[]).flatMap(equalities) : [[key, soleValue(condition)]],
  )
}

function canHold(model: Model, field: Field, value: unknown): boolean {
  if (value === undefined || value instanceof RegExp) return false
  if (field.path === 'created' || field.path === 'updated') return false
  if (value === null) return field.nullable && !field.untyped && !field.many
  const resolved = field.many ? resolvePath(model.schema, field.segments) : undefined
  return typeof resolved !== 'object' || resolved.arrays.length === 0
}

export function pinnedBy({ filters }: Bounds, model: Model): PinnedValues {
  const pinned = new Map<string, unknown>()
  for (const [path, value] of filters.flatMap(equalities)) {
    const field = model.filterable.get(path)
    if (!field || !canHold(model, field, value)) continue
    pinned.set(path, field.endsInArray ? [...new Set([pinned.get(path) ?? [], value].flat())] : value)
  }
  return pinned
}
