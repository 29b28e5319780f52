/** react-admin's `meta: { embed: ['author'] }`: the items that top-level references point at. */

import type { Context } from 'hono'
import { errorAt } from '../errors.js'
import { LIMITS } from '../limits.js'
import { lengthOf } from '../rest/fields/quota.js'
import { type Parameters, refuseParameter } from '../rest/request/parameters.js'
import { readOptions } from '../rest/request/signals.js'
import { withoutHidden } from '../schema/model/hidden.js'
import type { Model } from '../schema/model/model.js'
import { suggest } from '../schema/names.js'
import { type Doc, isDoc, own, put } from '../schema/values/documents.js'
import { textsOf } from './request/parameters.js'
import { type Resources, resourceNamed } from './resources.js'

interface Embed {
  /** The key that gets the items. If it is `path` itself, they take the place of their ids. */
  readonly name: string
  readonly path: string
  readonly to: string
  /** An item may have a field of its own under `name`, since the schema is loose. */
  readonly shared: boolean
}

const ID_SUFFIX = /(?<=.)(?:_id|Id)(s?)$/

/** `authorId` and `author_id` go by `author` too, and `tagIds` by `tags`, unless a field has that name. */
function embedsOf({ references, keys, loose }: Model): Embed[] {
  return [...references]
    .filter(([, { field }]) => field.segments.length === 1)
    .flatMap(([path, { to }]) => {
      const short = path.replace(ID_SUFFIX, '$1')
      return [path, ...(keys.includes(short) ? [] : [short])].map((name) => ({
        name,
        path,
        to,
        shared: loose && name !== path,
      }))
    })
}

export function embedsAsked(visible: Model, parameters: Parameters): Embed[] {
  const names = [...new Set(textsOf(parameters, 'embed', '["author"]'))]
  const embeds = names.length > 0 ? embedsOf(visible) : []
  const known = embeds.map(({ name }) => name)
  return names.map(
    (name) =>
      embeds[known.indexOf(name)] ??
      refuseParameter('embed', `"${name}" is not a top-level reference; ${suggest(name, known)}`),
  )
}

function isItem(value: unknown): value is Doc {
  return isDoc(value) && typeof value.id === 'string' && typeof value._etag === 'string'
}

function holdsItem(value: unknown): boolean {
  return [value].flat().some(isItem)
}

async function targetsOf(c: Context, resources: Resources, { path, to }: Embed, items: readonly Doc[]) {
  const ids = items.flatMap((item) => own(item, path) ?? [])
  if (ids.length > LIMITS.pageItems) {
    throw errorAt(
      'limit_exceeded',
      'embed',
      `can add at most ${LIMITS.pageItems} items; ask for a smaller range`,
    )
  }
  const { reader, visible } = resourceNamed(resources, to)
  const found = await reader.getMany([...new Set(ids)], readOptions(c))
  return new Map(found.flatMap((item) => (item ? [[item.id, withoutHidden(visible, item)]] : [])))
}

/** One read for each name, however many items there are. An id without an item stays an id. */
export async function withEmbedded(
  c: Context,
  resources: Resources,
  embeds: readonly Embed[],
  items: readonly Doc[],
): Promise<readonly Doc[]> {
  if (embeds.length === 0) return items
  const targets = await Promise.all(embeds.map((embed) => targetsOf(c, resources, embed, items)))
  const shown = items.map((item) => {
    const copy = { ...item }
    for (const [i, { name, path, shared }] of embeds.entries()) {
      const ids = own(item, path)
      const targetOf = (id: unknown): unknown => targets[i]?.get(id) ?? id
      const value = Array.isArray(ids) ? ids.map(targetOf) : targetOf(ids)
      // Sent back, anything but items would pass for the item's own field.
      if (shared ? holdsItem(value) : ids !== undefined) put(copy, name, value)
    }
    return copy
  })
  // A target is in memory once, but the response repeats it for each item that points at it.
  if (lengthOf(shown) <= LIMITS.responseBytes) return shown
  throw errorAt(
    'limit_exceeded',
    'embed',
    `can expand to at most ${LIMITS.responseBytes} bytes; ask for a smaller range`,
  )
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
