/**
 * Turns the `fields` parameter, such as `id,n:name,meta{title},comments(limit:5){*}`, into the service's view. It is
 * checked before anything is read or written.
 */

import type { Context } from 'hono'
import { parseJson } from '../../codec/revive.js'
import { errorAt, refuseQuery } from '../../errors.js'
import { CLEAR_PARAMETERS } from '../../http/parameters.js'
import { LIMITS } from '../../limits.js'
import { TextReader } from '../../query/filter/text.js'
import { isOpaque, type Schema, withElements } from '../../schema/description.js'
import { resolvePath } from '../../schema/model/fields.js'
import { isHidden } from '../../schema/model/hidden.js'
import { SYSTEM_KEYS } from '../../schema/model/model.js'
import { suggest } from '../../schema/names.js'
import type { Doc } from '../../schema/values/documents.js'
import { describeSchema } from '../../schema/zod/read.js'
import { blameParameter, type ClientQuery, checkClientQuery } from '../../service/client-query.js'
import type { FieldSelection, FieldSource, SelectedField, View } from '../../service/read/view.js'
import { createView } from '../../service/read/view.js'
import type { LinkedBinding, Relation } from '../binding/endpoints.js'
import type { CheckedBinding } from '../binding/options.js'
import { REST_LIMITS } from '../limits.js'
import { filtersOf, listQueryOf } from './queries.js'

interface FieldNode {
  readonly name: string
  readonly params: Doc | undefined
  readonly inner: FieldList | undefined
}

interface FieldList {
  /** It holds `*`. */
  all: boolean
  /** By the key in the response. */
  readonly named: Map<string, FieldNode>
}

/** `meta.a,meta.b` is `meta{a,b}`. Any other two nodes for one key contradict each other. */
function add(list: FieldList, key: string, node: FieldNode): void {
  const earlier = list.named.get(key)
  if (!earlier) {
    list.named.set(key, node)
    return
  }
  if (earlier.name !== node.name || earlier.params || node.params || !earlier.inner !== !node.inner) {
    refuseQuery('fields', `asks for "${key}" in two ways; rename one, as in other:${node.name}`)
  }
  if (!earlier.inner || !node.inner) return
  earlier.inner.all ||= node.inner.all
  for (const [innerKey, inner] of node.inner.named) add(earlier.inner, innerKey, inner)
}

class FieldsReader extends TextReader {
  #names = 0

  list(depth: number): FieldList {
    const list: FieldList = { all: false, named: new Map() }
    do {
      if (this.take('*')) list.all = true
      else this.#node(list, depth)
    } while (this.take(','))
    return list
  }

  #node(list: FieldList, depth: number): void {
    const first = this.name() ?? this.expected('the name of a field, or *')
    const renamed = this.take(':')
    const segments = (renamed ? (this.name() ?? this.expected('the name of a field')) : first).split('.')
    this.#checkSize(segments.length, depth)
    if (renamed && segments.length > 1) {
      refuseQuery('fields', `cannot rename a dotted path; use braces, as in meta{${first}:title}`)
    }
    const params = this.take('(') ? this.members(')') : undefined
    const inner = this.take('{') ? this.list(depth + segments.length) : undefined
    if (inner && !this.take('}')) this.expected('"," or "}"')
    let node: FieldNode = { name: segments.pop() as string, params, inner }
    for (const name of segments.toReversed()) {
      node = { name, params: undefined, inner: { all: false, named: new Map([[node.name, node]]) } }
    }
    add(list, renamed ? first : node.name, node)
  }

  #checkSize(names: number, depth: number): void {
    this.#names += names
    if (this.#names > REST_LIMITS.fieldNames) {
      throw errorAt('limit_exceeded', 'fields', `can hold at most ${REST_LIMITS.fieldNames} names; use *`)
    }
    if (depth + names > LIMITS.itemDepth) {
      throw errorAt('limit_exceeded', 'fields', `can be nested at most ${LIMITS.itemDepth} levels deep`)
    }
  }
}

function parseFieldsText(text: string): FieldList {
  const reader = new FieldsReader('fields', text)
  const list = reader.list(0)
  reader.end('"," or the end')
  return list
}

interface Nesting {
  /** How many embeds lie above. */
  readonly depth: number
  /** False for the `fields` of an alias, which the application wrote. */
  readonly fromClient: boolean
}

const EVERY_FIELD: FieldList = { all: true, named: new Map() }

/** The objects that a path leads to, in arrays or not. */
function objectsAt({ model }: LinkedBinding, segments: readonly string[]): Schema[] {
  const resolved = resolvePath(model.schema, segments)
  if (typeof resolved === 'string') return []
  return withElements(resolved.variants).filter(
    (variant) => isOpaque(variant) || variant.otherKeys || Object.keys(variant.members).length > 0,
  )
}

/** A hidden field gets the same message as one that does not exist. */
function checkName(binding: LinkedBinding, base: readonly string[], name: string): void {
  const { model } = binding
  const isShown = (key: string): boolean => !isHidden(model, [...base, key].join('.'))
  const top = base.length === 0
  if (top && SYSTEM_KEYS.includes(name)) return
  if (isShown(name) && typeof resolvePath(model.schema, [...base, name]) !== 'string') return
  const children = [...binding.embeds].flatMap(([key, { kind }]) => (kind === 'children' ? key : []))
  const declared = objectsAt(binding, base).flatMap((variant) => Object.keys(variant.members))
  const names = new Set([...declared.filter(isShown), ...(top ? [...SYSTEM_KEYS, ...children] : [])])
  refuseQuery([...base, name].join('.'), `is not a field of ${model.name}; ${suggest(name, names)}`)
}

/** A list of children takes the parameters of its own URL. A filter may be an object, or its text. */
function childrenQueryOf(path: string, binding: CheckedBinding, given: Doc = {}): ClientQuery {
  return blameParameter(path, () => {
    const entries = Object.entries(given).map(([name, value]): [string, string[]] => {
      if (!CLEAR_PARAMETERS.includes(name)) {
        refuseQuery(name, `is not a parameter of children; ${suggest(name, CLEAR_PARAMETERS)}`)
      }
      return [name, [typeof value === 'string' ? value : JSON.stringify(value)]]
    })
    const parameters = new Map(entries)
    const filters = filtersOf(binding.visible, parameters)
    const query = listQueryOf({ endpoint: binding, parameters, filters })
    checkClientQuery(binding.visible, query)
    return query
  })
}

function embeddedSource(
  path: string,
  { kind, field, target }: Relation,
  node: FieldNode,
  at: Nesting,
): FieldSource {
  if (at.depth >= REST_LIMITS.embedDepth) {
    throw errorAt('limit_exceeded', 'fields', `can embed at most ${REST_LIMITS.embedDepth} levels deep`)
  }
  const below = { ...at, depth: at.depth + 1 }
  const view = createView(target, selectionOf(target, [], node.inner ?? EVERY_FIELD, below))
  if (kind === 'children') {
    const children = at.fromClient ? target : { ...target, regex: true }
    return { kind, view, field, query: childrenQueryOf(path, children, node.params) }
  }
  return node.params ? refuseQuery(path, 'takes no parameters when it is embedded') : { kind, view }
}

function sourceOf(
  binding: LinkedBinding,
  base: readonly string[],
  node: FieldNode,
  at: Nesting,
): FieldSource {
  const { name, params, inner } = node
  const segments = [...base, name]
  const path = segments.join('.')
  const embed = binding.embeds.get(path)
  if (embed && (inner || embed.kind === 'children')) return embeddedSource(path, embed, node, at)
  checkName(binding, base, name)
  if (params) {
    const rule = binding.fieldParams.get(path) ?? refuseQuery(path, 'takes no parameters')
    if (inner) refuseQuery(path, 'takes parameters or braces, not both')
    const parsed = parseJson(describeSchema(rule.params), params, [path]) as Doc
    return { kind: 'computed', compute: (value, c) => rule.resolve(value, parsed, c as Context) }
  }
  if (inner && binding.model.references.has(path)) {
    refuseQuery(path, 'refers to items that this API does not let you read; leave out the braces')
  }
  if (inner && (SYSTEM_KEYS.includes(path) || objectsAt(binding, segments).length === 0)) {
    refuseQuery(path, 'has no fields inside it; leave out the braces')
  }
  return { kind: 'value', inner: inner && selectionOf(binding, segments, inner, at) }
}

function selectionOf(
  binding: LinkedBinding,
  base: readonly string[],
  { all, named }: FieldList,
  at: Nesting,
): FieldSelection {
  const fields = [...named].map(([key, node]): SelectedField => {
    if (key === '_etag' && node.name !== key) refuseQuery(key, 'cannot be the new name of a field')
    return { key, name: node.name, ...sourceOf(binding, base, node, at) }
  })
  return { all, fields }
}

export function parseView(binding: LinkedBinding, text: string, fromClient = false): View {
  return blameParameter('fields', () =>
    createView(binding, selectionOf(binding, [], parseFieldsText(text), { depth: 0, fromClient })),
  )
}
