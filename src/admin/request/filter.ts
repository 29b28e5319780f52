/**
 * From react-admin's filter to the store's. What is not understood here goes on as it is, for the store to
 * refuse, so no key is ever ignored.
 */
import { parseFilter } from '../../query/filter/parse.js'
import { joined } from '../../rest/access/bounds.js'
import { parseFilterText } from '../../rest/request/filter-text.js'
import { checkAs, type Parameters, refuseParameter, single } from '../../rest/request/parameters.js'
import type { Model } from '../../schema/model/model.js'
import { type Doc, isDoc } from '../../schema/values/documents.js'
import { clausesFor, isOperators } from './field-conditions.js'

const LOGICAL = ['$and', '$or', '$nor']
const SUFFIXED = /^(.+)_(eq|neq?|gte?|lte?|n?in|all|exists|prefix|regex)$/s

function searchFor(visible: Model, key: string, words: unknown): Doc[] {
  const text = typeof words === 'number' ? String(words) : words
  if (text === null || (typeof text === 'string' && text.trim() === '')) return []
  if (visible.searchable.size === 0) {
    refuseParameter(key, `needs searchable paths, and ${visible.name} has none; filter by a field`)
  }
  return [{ $text: text }]
}

/** react-admin nests the value of an input whose source is dotted. */
function isNesting(visible: Model, path: string, value: unknown): value is Doc {
  if (!isDoc(value) || Object.keys(value).length === 0 || isOperators(value)) return false
  return [...visible.filterable.keys()].some((other) => other.startsWith(`${path}.`))
}

/** `base` is the array, with a dot, whose elements the filter is about. A field's name outranks all else. */
function clausesOf(visible: Model, base: string, key: string, value: unknown): Doc[] {
  const path = base + key
  if (LOGICAL.includes(key) && Array.isArray(value)) {
    return [{ [key]: value.map((part) => (isDoc(part) ? translate(visible, base, part) : part)) }]
  }
  if (isNesting(visible, path, value)) {
    return Object.entries(value).flatMap(([inner, part]) => clausesOf(visible, base, `${key}.${inner}`, part))
  }
  const field = visible.filterable.get(path)
  if (field) return clausesFor({ model: visible, field, base }, value)
  if (path === 'q' || path === '$text') return searchFor(visible, key, value)
  const [, stem = '', suffix] = SUFFIXED.exec(key) ?? []
  const compared = visible.filterable.get(base + stem)
  if (compared) {
    const operator = suffix === 'neq' ? '$ne' : `$${suffix}`
    return clausesFor({ model: visible, field: compared, base }, value, operator)
  }
  if (!isDoc(value) || !isDoc(value.$elemMatch)) return [{ [key]: value }]
  return [{ [key]: { ...value, $elemMatch: translate(visible, `${path}.`, value.$elemMatch) } }]
}

function translate(visible: Model, base: string, filter: Doc): Doc {
  return joined(Object.entries(filter).flatMap(([key, value]) => clausesOf(visible, base, key, value)))
}

/** The store's form of the filter, which is not yet checked. */
export function translatedFilter(visible: Model, parameters: Parameters): Doc {
  const text = single(parameters, 'filter')
  if (text === undefined) return {}
  const given = parseFilterText(text)
  return checkAs('filter', () => translate(visible, '', given))
}

export function filterOf(visible: Model, parameters: Parameters): Doc {
  const filter = translatedFilter(visible, parameters)
  checkAs('filter', () => parseFilter(visible, filter))
  return filter
}
