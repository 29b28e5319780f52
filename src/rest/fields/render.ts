/**
 * Shapes items as `fields` asks. All the rows of a level are shaped first, and what they embed is then read
 * together, so round trips grow with the levels and not with the rows.
 */

import { LIMITS } from '../../limits.js'
import { exactly } from '../../query/filter/parse.js'
import { FIND, parseQuery } from '../../query/query.js'
import { type CountBytes, heapSize, type MemoryLimit, withMemoryLimit } from '../../scheduling/memory.js'
import { withoutHidden } from '../../schema/model/hidden.js'
import { type Doc, isDoc, own, put, roughLength } from '../../schema/values/documents.js'
import { type Access, joined } from '../access/bounds.js'
import type { Exchange } from '../operations/exchange.js'
import { findByIds } from '../operations/finding.js'
import { hookedItems, hookedQuery } from '../operations/hooks.js'
import { readOptions } from '../request/signals.js'
import type { Level, Pick, Shape } from './plan.js'
import { checkExpansion, Quota } from './quota.js'

/** An object of the response that waits for a value, and what that comes from: ids, or a field's value. */
interface Slot {
  readonly holder: Doc
  readonly source: unknown
}

const EMBEDDED: MemoryLimit = {
  maxBytes: LIMITS.responseBytes,
  path: 'fields',
  remedy: 'lower a limit, or ask for less',
}

type Waiting = Map<Pick, Slot[]>
type Kind<K> = Extract<Pick, { kind: K }>

function shapeValue(value: unknown, shape: Shape, waiting: Waiting): unknown {
  if (Array.isArray(value)) return value.map((element) => shapeValue(element, shape, waiting))
  if (!isDoc(value)) return value
  const holder: Doc = shape.all ? { ...value } : {}
  for (const pick of shape.picks) {
    const source = own(value, pick.kind === 'children' ? 'id' : pick.name)
    const inner = pick.kind === 'value' && pick.inner
    put(holder, pick.key, inner ? shapeValue(source, inner, waiting) : source)
    if (pick.kind === 'value' || source === undefined) continue
    if (!waiting.get(pick)?.push({ holder, source })) waiting.set(pick, [{ holder, source }])
  }
  return holder
}

class Rendering {
  readonly #quota = new Quota()

  constructor(
    readonly access: Access,
    readonly take: CountBytes,
  ) {}

  async level({ served, shape }: Level, items: readonly Doc[]): Promise<Doc[]> {
    const waiting: Waiting = new Map()
    const shown = items.map((item) =>
      shapeValue(withoutHidden(served.collection.model, item), shape, waiting),
    )
    await Promise.all(
      [...waiting].map(async ([pick, slots]) => {
        const values = await this.#values(
          pick,
          slots.map((slot) => slot.source),
        )
        for (const [i, { holder }] of slots.entries()) put(holder, pick.key, values[i])
      }),
    )
    return shown as Doc[]
  }

  #values(pick: Pick, sources: unknown[]): Promise<unknown[]> {
    if (pick.kind === 'reference') return this.#references(pick, sources)
    if (pick.kind === 'children') return this.#children(pick, sources)
    const { rule, params } = pick as Kind<'computed'>
    return Promise.all(sources.map(async (value) => rule.resolve(value, params, this.access.c)))
  }

  /** A target that the client may not read is null, or left out of an array. */
  async #references({ level }: Kind<'reference'>, sources: unknown[]): Promise<unknown[]> {
    const ids = sources.flat().filter((id) => typeof id === 'string')
    this.#quota.reserve(ids.length)
    const bounds = await this.access.boundsOf(level.served)
    const items = await findByIds(this.access.c, level.served, bounds, ids, level.paths)
    this.take(roughLength(items), heapSize(items))
    const shown = await this.level(level, items)
    const byId = new Map(items.map((item, i) => [item.id, shown[i]]))
    return sources.map((source) =>
      Array.isArray(source) ? source.flatMap((id) => byId.get(id) ?? []) : (byId.get(source) ?? null),
    )
  }

  async #children({ level, field, query }: Kind<'children'>, parentIds: unknown[]): Promise<Doc[][]> {
    const { c } = this.access
    const { served, paths: fields } = level
    const { filters } = await this.access.boundsOf(served)
    const { filter, sort, limit = query.limit, offset } = await hookedQuery(c, served, 'beforeFind', query)
    this.#quota.reserve(parentIds.length * limit, parentIds.length)
    const ended = new AbortController()
    const signal = AbortSignal.any([c.req.raw.signal, ended.signal])
    const lists = await Promise.all(
      parentIds.map(async (id) => {
        const within = joined([exactly({ [field.path]: id }), filter, ...filters])
        const page = await served.collection.reader.find(
          () => parseQuery(served.collection.model, { filter: within, sort, limit, offset, fields }, FIND),
          { ...readOptions(c), signal },
        )
        this.take(roughLength(page.items), heapSize(page.items))
        return hookedItems(c, served, page.items)
      }),
    ).catch((error: unknown) => {
      // The other lists are of no use now, and most have not been asked for yet.
      ended.abort()
      throw error
    })
    const shown = await this.level(level, lists.flat())
    let end = 0
    return lists.map(({ length }) => {
      end += length
      return shown.slice(end - length, end)
    })
  }
}

/** Items as the client gets them. Nothing reaches a response by another way. */
export async function show({ endpoint, level, access }: Exchange, items: Doc[]): Promise<Doc[]> {
  const { model } = endpoint.collection
  if (!level) return items.map((item) => withoutHidden(model, item))
  const shown = await withMemoryLimit(EMBEDDED, (take) => new Rendering(access, take).level(level, items))
  for (const [i, item] of shown.entries()) item._etag = items[i]?._etag
  if (level.repeats) checkExpansion(shown)
  return shown
}
