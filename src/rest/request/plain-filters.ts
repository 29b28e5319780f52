/** Filters such as `role=admin` and `age[gte]=18`. The field's type reads the text, never the text's look. */

import type { Field, ValueType } from '../../schema/model/fields.js'
import type { Model } from '../../schema/model/model.js'
import { suggest } from '../../schema/names.js'
import type { Doc } from '../../schema/values/documents.js'
import { parseInstant } from '../../schema/values/instants.js'
import { roundingOf } from '../../schema/values/numerals.js'
import {
  exactNumber,
  fieldOf,
  LIST_PARAMETERS,
  type Parameters,
  refuseParameter,
  single,
} from './parameters.js'

/** The operators that can be repeated, and what they are with a list. */
const WITH_LIST = new Map(Object.entries({ eq: 'in', in: 'in', ne: 'nin', nin: 'nin', all: 'all' }))
const OPERATORS = [...WITH_LIST.keys(), 'gt', 'gte', 'lt', 'lte', 'exists', 'prefix', 'regex']
const SUFFIX = /^(?:\[\$?(\w+)\])?$/
const NUMBER = /^-?\d+(?:\.\d+)?(?:e[+-]?\d+)?$/i
const BOOLEANS = new Map(Object.entries({ true: true, false: false, 1: true, 0: false }))

/** A query string turns the `+` of an offset into a space. */
function withOffset(text: string): string {
  return text.replace(/(?<=\d:\d\d(?:\.\d{1,9})?) (?=\d\d:?\d\d$)/, '+')
}

/** Each gives undefined for text that is not of its type. */
export const READERS: Record<ValueType, (text: string) => unknown> = {
  string: (text) => text,
  number: (text) => (NUMBER.test(text) && !roundingOf(text) ? Number(text) : undefined),
  bigint: (text) => (/^-?\d{1,1000}$/.test(text) ? BigInt(text) : undefined),
  boolean: (text) => BOOLEANS.get(text),
  date: (text) => (parseInstant(withOffset(text)) ? withOffset(text) : undefined),
}

/** For text that no type of its field reads: says so if the reason is that a number would be rounded. */
export function checkNotRounded(name: string, { types }: Field, text: string): void {
  if (types.has('number') && NUMBER.test(text)) exactNumber(name, text)
}

function readValue(name: string, field: Field, text: string): unknown {
  const types: ValueType[] = field.collation === 'instant' ? ['date'] : [...field.types]
  if (text === 'null' && !types.includes('string')) return null
  const fitting = types.filter((type) => READERS[type](text) !== undefined)
  const [type] = fitting
  if (type && fitting.length === 1) return READERS[type](text)
  if (!type) checkNotRounded(name, field, text)
  if (!type) refuseParameter(name, `must be a ${types.join(' or ')}; repeat the parameter for several`)
  return refuseParameter(name, `could be a ${fitting.join(' or a ')} here; use filter={${field.path}:...}`)
}

function conditionOf(name: string, field: Field, parameters: Parameters): Doc {
  const suffix = name.slice(field.path.length)
  const operator = SUFFIX.test(suffix) ? SUFFIX.exec(suffix)?.[1] || 'eq' : suffix
  if (!OPERATORS.includes(operator))
    refuseParameter(name, `has no such operator; ${suggest(operator, OPERATORS)}`)
  const listed = WITH_LIST.get(operator)
  if (listed) {
    const values = (parameters.get(name) ?? []).map((text) => readValue(name, field, text))
    return values.length > 1 || listed === operator
      ? { [`$${listed}`]: values }
      : { [`$${operator}`]: values[0] }
  }
  const text = single(parameters, name) as string
  if (operator === 'exists')
    return { $exists: BOOLEANS.get(text) ?? refuseParameter(name, 'must be true or false') }
  return {
    [`$${operator}`]: operator === 'prefix' || operator === 'regex' ? text : readValue(name, field, text),
  }
}

/** Each with the name of its parameter. They are read, and not yet checked. */
export function plainFilters(visible: Model, parameters: Parameters): [name: string, filter: Doc][] {
  const names = [...parameters.keys()].filter((name) => !LIST_PARAMETERS.includes(name))
  return names.map((name) => {
    const field = visible.filterable.get(fieldOf(name)) as Field
    return [name, { [field.path]: conditionOf(name, field, parameters) }]
  })
}
