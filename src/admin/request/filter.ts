/**
 * Translates react-admin's filter into the store's. What is not understood here is passed on unchanged, and the
 * store refuses it. So no key is ever ignored.
 */

import type { QueryParameters } from '../../http/parameters.js'
import { single } from '../../http/parameters.js'
import { refuseQuery } from '../../query/filter/operands.js'
import { parseFilterText } from '../../query/filter/text.js'
import type { Model } from '../../schema/model/model.js'
import { type Doc, isDoc } from '../../schema/values/documents.js'
import { blameParameter, ClientFilter, joinFilters } from '../../service/client-query.js'
import { clausesFor, isOperators } from './field-filters.js'

const LOGICAL = ['$and', '$or', '$nor']
const SUFFIXED = /^(.+)_(eq|neq?|gte?|lte?|n?in|all|exists|prefix|regex)$/s

function searchFor(visible: Model, key: string, words: unknown): Doc[] {
  const text = typeof words === 'number' ? String(words) : words
  if (text === null || (typeof text === 'string' && text.trim() === '')) return []
  if (visible.searchable.size === 0) {
    refuseQuery(key, `needs searchable paths, and ${visible.name} has none; filter by a field`)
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
  return joinFilters(Object.entries(filter).flatMap(([key, value]) => clausesOf(visible, base, key, value)))
}

export function filterOf(visible: Model, parameters: QueryParameters): ClientFilter | undefined {
  const text = single(parameters, 'filter')
  if (text === undefined) return undefined
  const given = parseFilterText(text)
  return new ClientFilter(blameParameter('filter', () => translate(visible, '', given)))
}
