/** Turns the parameters of a request into the service's query, and checks the operands of its filters. */

import { refuseQuery } from '../../errors.js'
import type { QueryParameters } from '../../http/parameters.js'
import { fieldOf, flag, LIST_PARAMETERS, single, wholeNumber } from '../../http/parameters.js'
import { checkNotRounded, TEXT_READERS } from '../../http/text-values.js'
import { checkOperands, type NamedFilter, operandsOf } from '../../query/filter/operand-check.js'
import { parseFilter } from '../../query/filter/parse.js'
import { parseFilterText } from '../../query/filter/text.js'
import type { Field, ValueType } from '../../schema/model/fields.js'
import type { Model } from '../../schema/model/model.js'
import { suggest } from '../../schema/names.js'
import type { Doc } from '../../schema/values/documents.js'
import { blameParameter, ClientFilter, type ClientQuery, joinFilters } from '../../service/client-query.js'
import { everySelectedField, type SelectedField, type View } from '../../service/read/view.js'
import { isScoped, variesByCaller } from '../../service/rules.js'
import type { Session } from '../../service/service.js'
import type { CheckedAlias, CheckedBinding } from '../binding/options.js'
import type { RestRequest } from './rest-request.js'

/** The operators that can be repeated, and what they are with a list. */
const WITH_LIST = new Map(Object.entries({ eq: 'in', in: 'in', ne: 'nin', nin: 'nin', all: 'all' }))
const OPERATORS = [...WITH_LIST.keys(), 'gt', 'gte', 'lt', 'lte', 'exists', 'prefix', 'regex']
const SUFFIX = /^(?:\[\$?(\w+)\])?$/

function readValue(name: string, field: Field, text: string): unknown {
  const types: ValueType[] = field.collation === 'instant' ? ['date'] : [...field.types]
  if (text === 'null' && !types.includes('string')) return null
  const fitting = types.filter((type) => TEXT_READERS[type](text) !== undefined)
  const [type] = fitting
  if (type && fitting.length === 1) return TEXT_READERS[type](text)
  if (!type) checkNotRounded(name, field, text)
  if (!type) refuseQuery(name, `must be a ${types.join(' or ')}; repeat the parameter for several`)
  return refuseQuery(name, `could be a ${fitting.join(' or a ')} here; use filter={${field.path}:...}`)
}

function conditionOf(name: string, field: Field, parameters: QueryParameters): Doc {
  const suffix = name.slice(field.path.length)
  const operator = SUFFIX.test(suffix) ? SUFFIX.exec(suffix)?.[1] || 'eq' : suffix
  if (!OPERATORS.includes(operator))
    refuseQuery(name, `has no such operator; ${suggest(operator, OPERATORS)}`)
  const listed = WITH_LIST.get(operator)
  if (listed) {
    const values = (parameters.get(name) ?? []).map((text) => readValue(name, field, text))
    return values.length > 1 || listed === operator
      ? { [`$${listed}`]: values }
      : { [`$${operator}`]: values[0] }
  }
  const text = single(parameters, name) as string
  if (operator === 'exists')
    return { $exists: TEXT_READERS.boolean(text) ?? refuseQuery(name, 'must be true or false') }
  return {
    [`$${operator}`]: operator === 'prefix' || operator === 'regex' ? text : readValue(name, field, text),
  }
}

/** Filters such as `role=admin` and `age[gte]=18`. The field's type decides how the text is read. */
function plainFilters(visible: Model, parameters: QueryParameters): NamedFilter[] {
  const names = [...parameters.keys()].filter((name) => !LIST_PARAMETERS.includes(name))
  return names.map((name) => {
    const field = visible.filterable.get(fieldOf(name)) as Field
    return [name, { [field.path]: conditionOf(name, field, parameters) }, true]
  })
}

interface QuerySource {
  readonly endpoint: CheckedBinding
  readonly parameters: QueryParameters
  readonly filters: readonly NamedFilter[]
  readonly alias?: CheckedAlias | undefined
}

type FilteredQuery = ClientQuery & { readonly filter: ClientFilter }

/** The client's filters, each with the name of its parameter. They are read, and not yet checked. */
export function filtersOf(visible: Model, parameters: QueryParameters): NamedFilter[] {
  const texts = parameters.get('filter') ?? []
  return [
    ...texts.map((text): NamedFilter => ['filter', parseFilterText(text)]),
    ...plainFilters(visible, parameters),
  ]
}

function joinedFilterOf({ endpoint: { visible, regex }, filters }: QuerySource): ClientFilter {
  for (const [name, filter] of filters) {
    // This comes before the parse, which compiles the patterns.
    if (!regex && operandsOf(visible, filter).some(({ operator }) => operator === '$regex')) {
      refuseQuery(name, '$regex is turned off here; filter by a whole value or by $prefix')
    }
    // The service would report the error as one of `filter`.
    if (name !== 'filter') blameParameter(name, () => parseFilter(visible, filter))
  }
  return new ClientFilter(joinFilters(filters.map(([, filter]) => filter)))
}

/** What the item of a GET or DELETE must match, if the client gives a filter. */
export function itemFilterOf(source: QuerySource): ClientFilter | undefined {
  const { modes, visible } = source.endpoint
  if (source.filters.length === 0) return undefined
  // The status would tell a stored value to a client that may not read it.
  if (!modes.has('read') && !modes.has('list')) {
    refuseQuery('filter', 'needs the mode "read" or "list", which are off; use If-Match instead')
  }
  const filter = joinedFilterOf(source)
  filter.parse(visible)
  return filter
}

/** Reads the filters, `sort`, `page` and `skip`, and adds what the alias gives. */
export function requestQueryOf(source: QuerySource, limit?: number): FilteredQuery {
  const { parameters, alias } = source
  const filter = joinedFilterOf(source)
  const page = wholeNumber(parameters, 'page', 1)
  if (page !== undefined && limit === undefined) refuseQuery('page', 'needs limit, the size of a page')
  const offset = ((page ?? 1) - 1) * (limit ?? 0) + (wholeNumber(parameters, 'skip', 0) ?? 0)
  if (!Number.isSafeInteger(offset)) refuseQuery('page', 'lies beyond any list; ask for an earlier one')
  return { filter, within: alias?.filter, sort: single(parameters, 'sort') ?? alias?.sort, limit, offset }
}

export function listQueryOf(source: QuerySource, fields?: readonly string[]): ClientQuery {
  const { endpoint, parameters, alias } = source
  const { maxLimit, defaultLimit } = endpoint
  const limit =
    wholeNumber(parameters, 'limit', 0, maxLimit) ?? Math.min(alias?.limit ?? defaultLimit, maxLimit)
  const asked = flag(parameters, 'total')
  if (asked && endpoint.total === 'never') refuseQuery('total', 'is turned off for this list; remove it')
  const total = asked || endpoint.total === 'always'
  return Object.assign(requestQueryOf(source, limit), { after: single(parameters, 'after'), total, fields })
}

/** A refusal tells whether a value is stored. So the check may query only if a list or a clear would tell as much. */
function mayQuery({ modes, hooks }: CheckedBinding): boolean {
  return modes.has('list') || (modes.has('clear') && !hooks.beforeClear)
}

function childListsOf({ selection }: View): Extract<SelectedField, { kind: 'children' }>[] {
  return everySelectedField(selection).flatMap((field) => [
    ...(field.kind === 'children' ? [field] : []),
    ...('view' in field ? childListsOf(field.view) : []),
  ])
}

/** Checks every filter of a request: those in its parameters, and those in what `fields` embeds. */
export async function checkRequestOperands(request: RestRequest, session: Session): Promise<void> {
  const { endpoint, parameters, filters, view, handler } = request
  await checkOperands(endpoint.visible, filters, mayQuery(endpoint) ? handler.exists : undefined)
  if (!view || !parameters.has('fields')) return
  // Which children a client may see can depend on their parents, which are not read yet.
  const sameForAll = !view.embedsVary && !variesByCaller(endpoint) && !isScoped(endpoint)
  for (const list of childListsOf(view)) {
    const children = list.view.rules as CheckedBinding
    const exists = sameForAll && mayQuery(children) ? (await session.handler(children)).exists : undefined
    await checkOperands(children.visible, [['fields', list.query.filter?.given ?? {}]], exists)
  }
}
