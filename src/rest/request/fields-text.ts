/** The syntax of the `fields` parameter: `id,n:name,meta{title},comments(limit:5){*}`. */

import { errorAt } from '../../errors.js'
import { LIMITS } from '../../limits.js'
import { refuseQuery } from '../../query/filter/operands.js'
import { TextReader } from '../../query/filter/text.js'
import type { Doc } from '../../schema/values/documents.js'
import { REST_LIMITS } from '../limits.js'

export interface FieldNode {
  readonly name: string
  readonly params: Doc | undefined
  readonly inner: FieldList | undefined
}

export interface FieldList {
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

export function parseFieldsText(text: string): FieldList {
  const reader = new FieldsReader('fields', text)
  const list = reader.list(0)
  reader.end('"," or the end')
  return list
}
