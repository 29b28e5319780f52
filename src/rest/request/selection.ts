/** Turns the parameters of a collection into the store's query. */
import { type ErrorCode, errorWithIssues, hasCode, type Problem } from '../../errors.js'
import { parseFilter } from '../../query/filter/parse.js'
import { parseSort } from '../../query/order.js'
import type { Model } from '../../schema/model/model.js'
import type { Doc } from '../../schema/values/documents.js'
import { joined } from '../access/bounds.js'
import type { CheckedAlias } from '../binding/extensions.js'
import type { Policy } from '../binding/policy.js'
import { parseFilterText } from './filter-text.js'
import { type NamedFilter, operandsOf } from './operands.js'
import {
  checkAs,
  flag,
  hasFilter,
  type Parameters,
  refuseParameter,
  single,
  wholeNumber,
} from './parameters.js'
import { plainFilters } from './plain-filters.js'

export interface Selection {
  readonly filter: Doc
  readonly sort: string | undefined
  readonly limit: number | undefined
  readonly offset: number
}

export interface ListSelection extends Selection {
  readonly limit: number
  readonly after: string | undefined
  readonly total: boolean
}

/** The client's filters, each with the name of its parameter. They are read, and not yet checked. */
export function filtersOf(visible: Model, parameters: Parameters): NamedFilter[] {
  const texts = parameters.get('filter') ?? []
  return [
    ...texts.map((text): NamedFilter => ['filter', parseFilterText(text)]),
    ...plainFilters(visible, parameters),
  ]
}

function filterOf({ visible, regex }: Policy, parameters: Parameters): Doc {
  const filters = filtersOf(visible, parameters)
  for (const [name, filter] of filters) {
    // Before the filter is parsed, which compiles its patterns.
    if (!regex && operandsOf(visible, filter).some(({ operator }) => operator === '$regex')) {
      refuseParameter(name, '$regex is turned off here; filter by a whole value or by $prefix')
    }
    if (name !== 'filter') checkAs(name, () => parseFilter(visible, filter))
  }
  return joined(filters.map(([, filter]) => filter))
}

/** What the item of a GET or DELETE must match, if the client says so. */
export function itemFilter(policy: Policy, parameters: Parameters): Doc | undefined {
  if (!hasFilter(parameters)) return undefined
  // The status would tell a stored value to a client that may not read it.
  if (!policy.modes.has('read') && !policy.modes.has('list')) {
    refuseParameter('filter', 'needs the mode "read" or "list", which are off; use If-Match instead')
  }
  const filter = filterOf(policy, parameters)
  checkAs('filter', () => parseFilter(policy.visible, filter))
  return filter
}

function selectionOf(policy: Policy, parameters: Parameters, limit: number | undefined): Selection {
  const filter = filterOf(policy, parameters)
  const page = wholeNumber(parameters, 'page', 1)
  if (page !== undefined && limit === undefined) refuseParameter('page', 'needs limit, the size of a page')
  const offset = ((page ?? 1) - 1) * (limit ?? 0) + (wholeNumber(parameters, 'skip', 0) ?? 0)
  if (!Number.isSafeInteger(offset)) refuseParameter('page', 'lies beyond any list; ask for an earlier one')
  return { filter, sort: single(parameters, 'sort'), limit, offset }
}

export function listSelection(policy: Policy, parameters: Parameters, alias?: CheckedAlias): ListSelection {
  const { maxLimit, defaultLimit } = policy
  const limit =
    wholeNumber(parameters, 'limit', 0, maxLimit) ?? Math.min(alias?.limit ?? defaultLimit, maxLimit)
  const asked = flag(parameters, 'total')
  if (asked && policy.total === 'never') refuseParameter('total', 'is turned off for this list; remove it')
  const total = asked || policy.total === 'always'
  const { filter, sort = alias?.sort, offset } = selectionOf(policy, parameters, limit)
  return { filter, sort, limit, offset, after: single(parameters, 'after'), total }
}

/** A clear has no default limit: it deletes all that match. */
export function clearSelection(policy: Policy, parameters: Parameters): Selection {
  return selectionOf(policy, parameters, wholeNumber(parameters, 'limit', 0))
}

/** Events come in the order of their changes, and have no pages. */
export function eventSelection(policy: Policy, parameters: Parameters): Selection {
  return selectionOf(policy, parameters, undefined)
}

/** The store keys a bad query by field, and HTTP by parameter. */
export function checkSelection(visible: Model, { filter, sort = '' }: Selection): void {
  const problems: Problem[] = []
  let code: ErrorCode | undefined
  const checks = { filter: () => parseFilter(visible, filter), sort: () => parseSort(visible, sort) }
  for (const [name, check] of Object.entries(checks)) {
    try {
      checkAs<unknown>(name, check)
    } catch (error) {
      if (!hasCode(error, 'invalid_query', 'limit_exceeded')) throw error
      code ??= error.code
      problems.push([name, error.issues?.[name]?.[0] as string])
    }
  }
  if (code) throw errorWithIssues(code, problems)
}

/** Checking the parameters only after the store has refused keeps a good request from being checked twice. */
export function blameParameter(visible: Model, selection: Selection, error: unknown): never {
  if (hasCode(error, 'invalid_query', 'limit_exceeded')) checkSelection(visible, selection)
  throw error
}
