/** The query string of react-admin's simple REST dialect, whose values are JSON. */

import { refuseQuery } from '../../errors.js'
import type { QueryParameters } from '../../http/parameters.js'
import { inListOrder, parseParameters, single, withoutPosition } from '../../http/parameters.js'
import { LIMITS } from '../../limits.js'
import { parseSort } from '../../query/order.js'
import { resolvePath } from '../../schema/model/fields.js'
import { isHidden } from '../../schema/model/hidden.js'
import { type Model, SYSTEM_KEYS } from '../../schema/model/model.js'
import { suggest } from '../../schema/names.js'
import { blameParameter } from '../../service/client-query.js'

interface PageRange {
  readonly offset: number
  readonly limit: number
}

const ARRAYS = ['sort', 'range', 'embed', 'columns']
const SIGNS = new Map(Object.entries({ ASC: '', DESC: '-' }))

/** The query with each list that is written as `sort[0]=age&sort[1]=DESC` in its JSON form. */
function withJsonLists(query: string): string {
  const lists = new Map<string, unknown[]>()
  const isEntry = (name: string): boolean => !ARRAYS.includes(name) && ARRAYS.includes(withoutPosition(name))
  for (const [given, text] of inListOrder(new URLSearchParams(query))) {
    if (!isEntry(given)) continue
    const name = withoutPosition(given)
    const entry = name === 'range' && /^-?\d+$/.test(text) ? Number(text) : text
    if (!lists.get(name)?.push(entry)) lists.set(name, [entry])
  }
  // These stay as they were sent, so that a broken escape in them is still seen.
  const others = query.split('&').filter((pair) => ![...new URLSearchParams(pair).keys()].some(isEntry))
  const joined = Array.from(lists, ([name, list]) => `${name}=${encodeURIComponent(JSON.stringify(list))}`)
  return [...others, ...joined].join('&')
}

/** An empty `filter=` is no filter: nothing here deletes by one. */
export function parseKnown(given: string, model: Model, known: readonly string[]): QueryParameters {
  const query = withJsonLists(given)
  for (const name of new URLSearchParams(query).keys()) {
    if (known.includes(name)) continue
    const remedy = known.length > 0 ? suggest(name, known) : 'it takes none'
    refuseQuery(name, `is not a parameter of this request; ${remedy}`)
  }
  const pairs = query.split('&').filter((pair) => pair !== 'filter=')
  return parseParameters(pairs.join('&'), { model, known, strict: true, extra: [] })
}

function arrayOf(parameters: QueryParameters, name: string, example: string): unknown[] | undefined {
  const text = single(parameters, name)
  if (text === undefined) return undefined
  let value: unknown
  try {
    value = JSON.parse(text)
  } catch {
    value = undefined
  }
  return Array.isArray(value) ? value : refuseQuery(name, `must be a JSON array, such as ${example}`)
}

export function textsOf(parameters: QueryParameters, name: string, example: string): string[] | undefined {
  const list = arrayOf(parameters, name, example)
  if (list === undefined || list.every((entry) => typeof entry === 'string')) return list
  return refuseQuery(name, `must hold only strings, such as ${example}`)
}

/** The store's form of `["age","DESC"]`, or of several such pairs in one array. */
export function sortOf(visible: Model, parameters: QueryParameters): string[] {
  const example = '["id","DESC"]'
  const words = textsOf(parameters, 'sort', example) ?? []
  const sort: string[] = []
  for (let i = 0; i < words.length; i += 2) {
    const sign = SIGNS.get(words[i + 1]?.toUpperCase() ?? '')
    if (sign === undefined || words[i]?.startsWith('-')) {
      refuseQuery('sort', `takes a path and then ASC or DESC, such as ${example}`)
    }
    sort.push(sign + words[i])
  }
  blameParameter('sort', () => parseSort(visible, sort))
  return sort
}

function isPosition(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) >= 0
}

/** `getMany` sends no range and expects all that it names, so the default is the largest page. */
export function rangeOf(parameters: QueryParameters): PageRange {
  const range = arrayOf(parameters, 'range', '[0,24]') ?? [0, LIMITS.pageItems - 1]
  const [first, last] = range
  // A page size of 0 makes react-admin ask for [0,-1], which gives the total alone.
  const end = typeof last === 'number' ? last + 1 : undefined
  if (range.length !== 2 || !isPosition(first) || !isPosition(end) || end < first) {
    refuseQuery('range', 'must be the first and the last position, counted from 0, such as [0,24]')
  }
  if (end - first > LIMITS.pageItems) {
    refuseQuery('range', `can span at most ${LIMITS.pageItems} items; ask for pages, or use _export`)
  }
  return { offset: first, limit: end - first }
}

/** Why a client cannot name a path, if it cannot. A hidden path gets the same answer as an unknown one. */
export function pathProblem(model: Model, path: string): string | undefined {
  if (SYSTEM_KEYS.includes(path)) return undefined
  const resolved = isHidden(model, path) ? '' : resolvePath(model.schema, path.split('.'))
  if (typeof resolved === 'string') {
    const shown = model.keys.filter((key) => !isHidden(model, key))
    return `"${path}" is not in the schema; ${suggest(path, shown)}`
  }
  const [array] = resolved.arrays
  return array === undefined ? undefined : `"${path}" is inside an array; name "${array}" instead`
}
