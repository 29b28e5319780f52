/**
 * Applies a view to items. All the items of one level are shaped first, and what they embed is then read together. So
 * the number of round trips grows with the levels and not with the items. Each embedded resource keeps its own rules.
 */

import { errorAt } from '../../errors.js'
import { LIMITS } from '../../limits.js'
import { allOf } from '../../query/conditions.js'
import { FIND } from '../../query/query.js'
import { type CountBytes, heapSize, withMemoryLimit } from '../../scheduling/memory.js'
import { withoutHidden } from '../../schema/model/hidden.js'
import { type Doc, isDoc, own, put, roughLength } from '../../schema/values/documents.js'
import { runAfterFind } from '../hooks.js'
import { variesByCaller } from '../rules.js'
import { contextOf, hasParent, type SessionState } from '../session.js'
import { findByIds, prepareQuery } from './queries.js'
import type { FieldSelection, SelectedField, View } from './view.js'

/** The most that one result may embed. */
export interface EmbedLimits {
  /** The parameter that an error blames, and the remedy that it gives. */
  readonly path: string
  readonly remedy: string
  readonly rows: number
  /** Lists of children. */
  readonly lists: number
  /** The length of the result as JSON, roughly. */
  readonly expandedBytes: number
}

/** An object of the result that waits for a value. `source` is what the value comes from: ids, or a stored value. */
interface PendingValue {
  readonly holder: Doc
  readonly source: unknown
}

type FieldOfKind<K> = Extract<SelectedField, { kind: K }>

function selectFields(
  value: unknown,
  selection: FieldSelection,
  pending: Map<SelectedField, PendingValue[]>,
): unknown {
  if (Array.isArray(value)) return value.map((element) => selectFields(element, selection, pending))
  if (!isDoc(value)) return value
  const holder: Doc = selection.all ? { ...value } : {}
  for (const field of selection.fields) {
    const source = own(value, field.kind === 'children' ? 'id' : field.name)
    const inner = field.kind === 'value' && field.inner
    put(holder, field.key, inner ? selectFields(source, inner, pending) : source)
    if (field.kind === 'value' || source === undefined) continue
    if (!pending.get(field)?.push({ holder, source })) pending.set(field, [{ holder, source }])
  }
  return holder
}

/** A value that is shown many times is in memory once, and is measured once. JSON would repeat it. */
function expandedLength(value: unknown, known = new Map<object, number>()): number {
  if (typeof value === 'string') return value.length + 2
  if (typeof value !== 'object' || value === null) return 8
  let length = known.get(value)
  if (length === undefined) {
    length = 2
    for (const [key, part] of Object.entries(value)) length += key.length + expandedLength(part, known)
    known.set(value, length)
  }
  return length
}

export function refuseEmbedding({ path, remedy }: EmbedLimits, message: string): never {
  throw errorAt('limit_exceeded', path, `${message}; ${remedy}`)
}

class Embedder {
  #rows = 0
  #lists = 0

  constructor(
    readonly session: SessionState,
    readonly limits: EmbedLimits,
    readonly countBytes: CountBytes,
  ) {}

  /** The items must be free of hidden fields. */
  async apply({ selection }: View, items: readonly Doc[]): Promise<Doc[]> {
    const pending = new Map<SelectedField, PendingValue[]>()
    const shown = items.map((item) => selectFields(item, selection, pending))
    await Promise.all(
      [...pending].map(async ([field, waiting]) => {
        const sources = waiting.map(({ source }) => source)
        const values = await this.#values(field, sources)
        for (const [i, { holder }] of waiting.entries()) put(holder, field.key, values[i])
      }),
    )
    return shown as Doc[]
  }

  #applyToStored(view: View, items: readonly Doc[]): Promise<Doc[]> {
    const shown = items.map((item) => withoutHidden(view.rules.model, item))
    return this.apply(view, shown)
  }

  /** It is called before the read, so a list counts as full. */
  #reserve(rows: number, lists = 0): void {
    const { limits } = this
    this.#rows += rows
    this.#lists += lists
    if (this.#rows > limits.rows)
      refuseEmbedding(limits, `can embed at most ${limits.rows} rows, counting each list at its limit`)
    if (this.#lists > limits.lists)
      refuseEmbedding(limits, `can embed at most ${limits.lists} lists of children`)
  }

  #values(field: SelectedField, sources: unknown[]): Promise<unknown[]> {
    if (field.kind === 'reference') return this.#references(field, sources)
    if (field.kind === 'children') return this.#children(field, sources)
    const { compute } = field as FieldOfKind<'computed'>
    return Promise.all(sources.map(async (value) => compute(value, this.session.caller)))
  }

  async #references(
    { view, keepsIds, fewIds }: FieldOfKind<'reference'>,
    sources: unknown[],
  ): Promise<unknown[]> {
    const ids = sources.flat().filter((id) => typeof id === 'string')
    this.#reserve(ids.length)
    const context = await contextOf(this.session, view.rules)
    const items =
      fewIds && !variesByCaller(view.rules)
        ? (await context.collection.reader.getMany([...new Set(ids)], this.session.options)).filter(isDoc)
        : await findByIds(context, ids, { fields: view.paths })
    this.countBytes(roughLength(items), heapSize(items))
    const shown = await this.#applyToStored(view, items)
    const byId = new Map(items.map((item, i) => [item.id, shown[i]]))
    return sources.map((source) =>
      Array.isArray(source)
        ? source.flatMap((id) => byId.get(id) ?? (keepsIds ? [id] : []))
        : (byId.get(source) ?? (keepsIds ? source : null)),
    )
  }

  async #children({ view, field, query }: FieldOfKind<'children'>, parentIds: unknown[]): Promise<Doc[][]> {
    const context = await contextOf(this.session, view.rules)
    const listQuery = { ...query, fields: view.paths }
    const { parse, limit = FIND.defaultLimit } = await prepareQuery(context, listQuery, FIND)
    this.#reserve(parentIds.length * limit, parentIds.length)
    const parsed = parse()
    const { options } = this.session
    const failed = new AbortController()
    const signal = options.signal ? AbortSignal.any([options.signal, failed.signal]) : failed.signal
    const lists = await Promise.all(
      parentIds.map(async (id) => {
        const where = allOf([hasParent(field, id), parsed.where])
        const { items } = await context.collection.reader.find({ ...parsed, where }, { ...options, signal })
        this.countBytes(roughLength(items), heapSize(items))
        return runAfterFind(context, items)
      }),
    ).catch((error: unknown) => {
      // The other lists are of no use now, and most of their queries have not been sent yet.
      failed.abort()
      throw error
    })
    const shown = await this.#applyToStored(view, lists.flat())
    let end = 0
    return lists.map(({ length }) => {
      end += length
      return shown.slice(end - length, end)
    })
  }
}

/** The items must be free of hidden fields. Each keeps its `_etag`, whatever the view selects. */
export async function applyView(
  session: SessionState,
  items: readonly Doc[],
  view: View,
  limits: EmbedLimits,
): Promise<Doc[]> {
  const { path, remedy, expandedBytes } = limits
  const shown = await withMemoryLimit({ path, remedy, maxBytes: LIMITS.responseBytes }, (countBytes) =>
    new Embedder(session, limits, countBytes).apply(view, items),
  )
  for (const [i, item] of shown.entries()) item._etag = items[i]?._etag
  if (view.repeats && expandedLength(shown) > expandedBytes)
    refuseEmbedding(limits, `can expand to at most ${expandedBytes} bytes`)
  return shown
}
