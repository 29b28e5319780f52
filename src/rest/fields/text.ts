/** The syntax of the `fields` parameter: `id,n:name,meta{title},comments(limit:5){*}`. */
import { errorAt } from '../../errors.js'
import { LIMITS } from '../../limits.js'
import type { Doc } from '../../schema/values/documents.js'
import { REST_LIMITS } from '../limits.js'
import { refuseParameter } from '../request/parameters.js'
import { TextReader } from '../request/text-reader.js'

export interface Entry {
  readonly name: string
  readonly params: Doc | undefined
  readonly inner: Entries | undefined
}

export interface Entries {
  /** It holds `*`. */
  all: boolean
  /** By the key in the response. */
  readonly named: Map<string, Entry>
}

/** `meta.a,meta.b` is `meta{a,b}`. Any other two entries for one key contradict each other. */
function add(entries: Entries, key: string, entry: Entry): void {
  const earlier = entries.named.get(key)
  if (!earlier) {
    entries.named.set(key, entry)
    return
  }
  if (earlier.name !== entry.name || earlier.params || entry.params || !earlier.inner !== !entry.inner) {
    refuseParameter('fields', `asks for "${key}" in two ways; rename one, as in other:${entry.name}`)
  }
  if (!earlier.inner || !entry.inner) return
  earlier.inner.all ||= entry.inner.all
  for (const [innerKey, inner] of entry.inner.named) add(earlier.inner, innerKey, inner)
}

class FieldsReader extends TextReader {
  #names = 0

  list(depth: number): Entries {
    const entries: Entries = { all: false, named: new Map() }
    do {
      if (this.take('*')) entries.all = true
      else this.#entry(entries, depth)
    } while (this.take(','))
    return entries
  }

  #entry(entries: Entries, depth: number): void {
    const first = this.name() ?? this.expected('the name of a field, or *')
    const renamed = this.take(':')
    const segments = (renamed ? (this.name() ?? this.expected('the name of a field')) : first).split('.')
    this.#checkSize(segments.length, depth)
    if (renamed && segments.length > 1) {
      refuseParameter('fields', `cannot rename a dotted path; use braces, as in meta{${first}:title}`)
    }
    const params = this.take('(') ? this.members(')') : undefined
    const inner = this.take('{') ? this.list(depth + segments.length) : undefined
    if (inner && !this.take('}')) this.expected('"," or "}"')
    let entry: Entry = { name: segments.pop() as string, params, inner }
    for (const name of segments.toReversed()) {
      entry = { name, params: undefined, inner: { all: false, named: new Map([[entry.name, entry]]) } }
    }
    add(entries, renamed ? first : entry.name, entry)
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

export function parseFieldsText(text: string): Entries {
  const reader = new FieldsReader('fields', text)
  const entries = reader.list(0)
  reader.end('"," or the end')
  return entries
}
