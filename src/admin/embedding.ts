/** react-admin's `meta: { embed: ['author'] }`: the items that top-level references point at. */

import { refuseQuery } from '../errors.js'
import type { QueryParameters } from '../http/parameters.js'
import { LIMITS } from '../limits.js'
import type { Model } from '../schema/model/model.js'
import { suggest } from '../schema/names.js'
import { type Doc, isDoc, own, put } from '../schema/values/documents.js'
import { type EmbedLimits, refuseEmbedding } from '../service/read/embedding.js'
import { createView, type SelectedField } from '../service/read/view.js'
import type { AdminRequest } from './request/admin-request.js'
import { textsOf } from './request/parameters.js'

interface NamedEmbed {
  /** The key that gets the items. If it is `path` itself, they take the place of their ids. */
  readonly name: string
  readonly path: string
  readonly to: string
  /** An item may have a field of its own under `name`, since the schema is loose. */
  readonly shared: boolean
}

const ID_SUFFIX = /(?<=.)(?:_id|Id)(s?)$/

/** `authorId` and `author_id` go by `author` too, and `tagIds` by `tags`, unless a field has that name. */
function embedsOf({ references, keys, loose }: Model): NamedEmbed[] {
  return [...references]
    .filter(([, { field }]) => field.segments.length === 1)
    .flatMap(([path, { to }]) => {
      const short = path.replace(ID_SUFFIX, '$1')
      const names = keys.includes(short) ? [path] : [path, short]
      return names.map((name) => ({ name, path, to, shared: loose && name !== path }))
    })
}

export function embedsAsked(visible: Model, parameters: QueryParameters): NamedEmbed[] {
  const names = [...new Set(textsOf(parameters, 'embed', '["author"]'))]
  const embeds = names.length > 0 ? embedsOf(visible) : []
  const known = embeds.map(({ name }) => name)
  return names.map(
    (name) =>
      embeds[known.indexOf(name)] ??
      refuseQuery('embed', `"${name}" is not a top-level reference; ${suggest(name, known)}`),
  )
}

function isItem(value: unknown): value is Doc {
  return isDoc(value) && typeof value.id === 'string' && typeof value._etag === 'string'
}

function holdsItem(value: unknown): boolean {
  return [value].flat().some(isItem)
}

const EMBED_LIMITS: EmbedLimits = {
  path: 'embed',
  remedy: 'ask for a smaller range',
  rows: Infinity,
  lists: 0,
  expandedBytes: LIMITS.responseBytes,
}

/** An id without an item stays an id. */
export async function withEmbedded(
  { service, rules, handler }: AdminRequest,
  embeds: readonly NamedEmbed[],
  items: readonly Doc[],
): Promise<readonly Doc[]> {
  if (embeds.length === 0) return items
  const fields = embeds.map(({ name, path, to }): SelectedField => {
    if (items.flatMap((item) => own(item, path) ?? []).length > LIMITS.pageItems) {
      refuseEmbedding(EMBED_LIMITS, `can add at most ${LIMITS.pageItems} items`)
    }
    const view = createView(service.rulesOf(to))
    return { key: name, name: path, kind: 'reference', view, keepsIds: true, fewIds: true }
  })
  const shown = await handler.embed(items, createView(rules, { all: true, fields }), EMBED_LIMITS)
  for (const { name } of embeds.filter(({ shared }) => shared)) {
    // When a form sends it back, anything but an item would be taken for the item's own field.
    for (const [i, item] of shown.entries())
      if (!holdsItem(item[name])) put(item, name, own(items[i] as Doc, name))
  }
  return shown
}

/** An edit form sends back what was embedded. */
export function withoutEmbedded(visible: Model, body: Doc): Doc {
  const copy = { ...body }
  const idOf = (value: unknown): unknown => (isItem(value) ? value.id : value)
  for (const { name, path, shared } of embedsOf(visible)) {
    const value = own(body, name)
    if (value === undefined) continue
    if (name === path) put(copy, name, Array.isArray(value) ? value.map(idOf) : idOf(value))
    else if (Object.hasOwn(body, path) && (!shared || holdsItem(value))) delete copy[name]
  }
  return copy
}
