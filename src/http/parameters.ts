/** Splits a query string, and refuses every parameter that would otherwise be ignored. */

import { errorWithIssues, hasCode, type Problem, refuseQuery } from '../errors.js'
import type { Model } from '../schema/model/model.js'
import { suggest } from '../schema/names.js'

export const CLEAR_PARAMETERS: readonly string[] = ['filter', 'sort', 'limit', 'page', 'skip']
export const LIST_PARAMETERS: readonly string[] = [...CLEAR_PARAMETERS, 'total', 'after', 'fields']

const TAKE_LISTS = ['filter', 'sort', 'fields']

/** A form sends its empty inputs too, so only these forms mean the empty string. */
const EXACT = /\[\$?(?:eq|ne)\]$/
const ESCAPES = /(?:%[\da-f]{2})+/gi

/** The values of each known parameter and plain-form filter. Only `name[eq]` and the like can be empty. */
export type QueryParameters = ReadonlyMap<string, readonly string[]>

interface ParameterRules {
  /** As clients see it. */
  readonly model: Model
  readonly known: readonly string[]
  /** A write is strict: no other parameter is ignored, and an empty value is a mistake. */
  readonly strict: boolean
  readonly extra: readonly string[]
}

/** qs and axios write a list as `role[]=a&role[]=b`, or as `role[0]=a&role[1]=b`. */
const POSITION = /\[(\d*)\]$/

export function withoutPosition(name: string): string {
  return name.replace(POSITION, '')
}

/** Pairs without a position keep their order, and come first. */
export function inListOrder(pairs: URLSearchParams): [name: string, value: string][] {
  const positionOf = (name: string): number => Number(POSITION.exec(name)?.[1] || -1)
  return [...pairs].sort(([a], [b]) => positionOf(a) - positionOf(b))
}

export function fieldOf(name: string): string {
  return name.split('[', 1)[0] as string
}

function isPlainFilter({ model, known, extra }: ParameterRules, name: string): boolean {
  if (LIST_PARAMETERS.includes(name) || extra.includes(name)) return false
  return known.includes('filter') && model.filterable.has(fieldOf(name))
}

/** The plain form of `age>5`, or of `age>=5`, whose name ends before the `=`. */
function comparisonIn(name: string): string | undefined {
  const [, field, sign, operand] = /^([^<>!]+)(<>|[<>]|!$)(.*)$/.exec(name) ?? []
  if (!field) return undefined
  const operator = sign === '>' ? 'gt' : sign === '<' ? 'lt' : 'ne'
  return `${field.trim()}[${operator}${operand || operator === 'ne' ? '' : 'e'}]`
}

function reasonAgainst({ model, known }: ParameterRules, name: string): string {
  if (known.length === 0) return 'is not a parameter of this request, which takes none'
  if (!known.includes('filter')) return `is not a parameter of this request; ${suggest(name, known)}`
  if (model.filterable.has(name)) return 'is not a parameter of this request'
  const comparison = comparisonIn(name)
  if (comparison) return `is not a parameter; write this comparison as ${comparison}=`
  const fields = [...model.filterable.keys()].filter((path) => path !== name)
  const remedy = suggest(fieldOf(name), [...known, ...fields])
  return `is not a parameter of this request or a filterable field; ${remedy}`
}

/** URLSearchParams would put U+FFFD for such bytes, and `name[ne]=Jos%E9` would then clear José too. */
function isUtf8(pair: string): boolean {
  try {
    for (const escapes of pair.match(ESCAPES) ?? []) decodeURIComponent(escapes)
    return true
  } catch {
    return false
  }
}

/** The parameter that a name stands for. `total[]` can only be about a field, which then needs its operator. */
function parameterOf(rules: ParameterRules, given: string): string {
  const name = withoutPosition(given)
  if (name === given) return name
  const taken = LIST_PARAMETERS.includes(name) || rules.extra.includes(name)
  if (taken && isPlainFilter(rules, `${name}[eq]`)) return `${name}[eq]`
  return LIST_PARAMETERS.includes(name) && !TAKE_LISTS.includes(name) ? given : name
}

function checkEscapes(query: string, rules: ParameterRules, parameters: QueryParameters): void {
  for (const pair of query.split('&')) {
    if (isUtf8(pair)) continue
    const [name = ''] = new URLSearchParams(pair).keys()
    if (parameters.has(parameterOf(rules, name))) {
      refuseQuery(name, 'is not percent-encoded UTF-8; write "%" as "%25"')
    }
  }
}

export function parseParameters(query: string, rules: ParameterRules): QueryParameters {
  const parameters = new Map<string, string[]>()
  const listed = new Set<string>()
  // Hono's own parser drops a value without a name, which would turn `?={a:1}` into no filter at all.
  for (const [given, value] of inListOrder(new URLSearchParams(query))) {
    const name = parameterOf(rules, given)
    if (name !== given) listed.add(name)
    if (!rules.known.includes(name) && !isPlainFilter(rules, name)) {
      const passes = !rules.strict && (rules.extra.includes(name) || name.startsWith('_'))
      if (!passes) refuseQuery(given, reasonAgainst(rules, name))
    } else if (value.trim() === '' && (rules.strict || !EXACT.test(withoutPosition(given)))) {
      if (rules.strict) refuseQuery(given, 'is empty; give it a value or leave it out')
    } else if (!parameters.get(name)?.push(value)) parameters.set(name, [value])
  }
  if (query.includes('%')) checkEscapes(query, rules, parameters)
  const sort = listed.has('sort') && parameters.get('sort')
  return sort ? parameters.set('sort', [sort.join()]) : parameters
}

/** If a refused parameter has the name of a field, adds to the message how to filter by that field. */
export function withFieldHint(rules: ParameterRules, error: unknown): unknown {
  if (!hasCode(error, 'invalid_query') || !error.issues) return error
  const isField = (name: string): boolean =>
    (LIST_PARAMETERS.includes(name) || rules.extra.includes(name)) && isPlainFilter(rules, `${name}[eq]`)
  if (!Object.keys(error.issues).some(isField)) return error
  const problems = Object.entries(error.issues).flatMap(([name, messages]) => {
    const hint = isField(name) ? `; to filter by the field ${name}, write ${name}[eq]=` : ''
    return messages.map((message): Problem => [name, message + hint])
  })
  return errorWithIssues(error.code, problems)
}

export function single(parameters: QueryParameters, name: string): string | undefined {
  const values = parameters.get(name)
  if (values && values.length > 1) refuseQuery(name, `is given ${values.length} times; give it once`)
  return values?.[0]
}

export function wholeNumber(
  parameters: QueryParameters,
  name: string,
  least: number,
  most = Number.MAX_SAFE_INTEGER,
): number | undefined {
  const text = single(parameters, name)
  if (text === undefined) return undefined
  const value = Number(text)
  if (/^\d+$/.test(text) && value >= least && value <= most) return value
  return refuseQuery(name, `must be a whole number from ${least} to ${most}`)
}

export function flag(parameters: QueryParameters, name: string): boolean {
  const text = single(parameters, name) ?? '0'
  if (!['1', '0', 'true', 'false'].includes(text)) refuseQuery(name, 'must be 1 or 0')
  return text === '1' || text === 'true'
}
