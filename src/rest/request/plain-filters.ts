/** Filters such as `role=admin` and `age[gte]=18`. The field's type decides how the text is read. */

import type { QueryParameters } from '../../http/parameters.js'
import { fieldOf, LIST_PARAMETERS, single } from '../../http/parameters.js'
import { checkNotRounded, TEXT_READERS } from '../../http/text-values.js'
import type { NamedFilter } from '../../query/filter/operand-check.js'
import { refuseQuery } from '../../query/filter/operands.js'
import type { Field, ValueType } from '../../schema/model/fields.js'
import type { Model } from '../../schema/model/model.js'
import { suggest } from '../../schema/names.js'
import type { Doc } from '../../schema/values/documents.js'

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

/** Each with the name of its parameter. They are read, and not yet checked. */
export function plainFilters(visible: Model, parameters: QueryParameters): NamedFilter[] {
  const names = [...parameters.keys()].filter((name) => !LIST_PARAMETERS.includes(name))
  return names.map((name) => {
    const field = visible.filterable.get(fieldOf(name)) as Field
    return [name, { [field.path]: conditionOf(name, field, parameters) }, true]
  })
}
