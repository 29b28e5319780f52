/** Renders a JSON Schema as HTML. Every value passes through `html`, which escapes it. */

import { html } from 'hono/html'
import { nameIn } from '../../../http/json-schema/names.js'
import type { JsonSchema } from '../../../http/json-schema/types.js'

export type Html = ReturnType<typeof html> | ''

const BOUNDS = {
  minimum: 'min',
  exclusiveMinimum: 'above',
  maximum: 'max',
  exclusiveMaximum: 'below',
  minLength: 'min length',
  maxLength: 'max length',
  minItems: 'min items',
  maxItems: 'max items',
  default: 'default',
}

function joined(parts: readonly Html[], word: string): Html {
  return html`${parts.map((part, i) => (i > 0 ? html` ${word} ${part}` : part))}`
}

function typeOf(schema: JsonSchema): Html {
  if (schema.$ref) return html`<a href="#schema-${nameIn(schema.$ref)}">${nameIn(schema.$ref)}</a>`
  const values = 'const' in schema ? [schema.const] : schema.enum
  if (values) return html`${values.map((value) => JSON.stringify(value)).join(' | ')}`
  const [one, many] = schema.anyOf ?? []
  if (one && schema.anyOf?.length === 2 && JSON.stringify(many?.items) === JSON.stringify(one)) {
    return html`${typeOf(one)}, or an array`
  }
  if (schema.anyOf) return joined(schema.anyOf.map(typeOf), '|')
  if (schema.prefixItems) return html`[${joined(schema.prefixItems.map(typeOf), ',')}]`
  if (schema.items)
    return html`array of ${schema.items.anyOf ? html`(${typeOf(schema.items)})` : typeOf(schema.items)}`
  if (schema.allOf && !schema.type) return joined(schema.allOf.map(typeOf), '&')
  return html`${schema.type ?? (schema.not ? 'never' : 'any')}${schema.format ? ` (${schema.format})` : ''}`
}

function factsOf(schema: JsonSchema): string[] {
  // zod gives every integer the bounds of a safe integer. Those are not worth showing.
  const bounds = Object.entries(BOUNDS).filter(
    ([key]) => schema[key] !== undefined && Math.abs(Number(schema[key])) !== Number.MAX_SAFE_INTEGER,
  )
  return [
    ...(schema.readOnly ? ['read-only'] : []),
    ...(schema.writeOnly ? ['write-only'] : []),
    ...(schema.deprecated ? ['deprecated'] : []),
    ...bounds.map(([key, label]) => `${label} ${JSON.stringify(schema[key])}`),
  ]
}

export function textOf(text: string | undefined): Html {
  return text ? html`<div class="text">${text}</div>` : ''
}

export function summaryOf(schema: JsonSchema, required = false): Html {
  const facts = [...(required ? ['required'] : []), ...factsOf(schema)]
  const pattern =
    schema.pattern && !schema.format ? html` <code class="faint">/${schema.pattern}/</code>` : ''
  return html`<code class="faint">${typeOf(schema)}</code>${pattern}${facts.map((fact) => html` <span class="flag">${fact}</span>`)}`
}

function rowOf(name: string, schema: JsonSchema, required: boolean): Html {
  const parts = fieldsOf(schema)
  return html`<div class="row"><code>${name}</code><div>${summaryOf(schema, required)}${textOf(schema.description)}</div></div>
${parts && html`<div class="nested">${parts}</div>`}`
}

/** The fields of an object, or of the objects in an array or a union; empty for any other schema. */
export function fieldsOf(schema: JsonSchema): Html {
  const { properties = {}, required = [], additionalProperties: others } = schema
  const rows = Object.entries(properties).map(([key, member]) => rowOf(key, member, required.includes(key)))
  if (typeof others === 'object') rows.push(rowOf('(any key)', others, false))
  if (rows.length > 0) return html`${rows}`
  const parts = schema.anyOf ?? schema.allOf ?? schema.prefixItems ?? (schema.items ? [schema.items] : [])
  // A body that is one item or an array of them has its fields once.
  const distinct = new Map(parts.map(fieldsOf).map((part) => [String(part), part]))
  distinct.delete('')
  if (distinct.size === 0) return ''
  return html`${Array.from(distinct.values(), (part, i) => (i > 0 ? html`<p class="faint">${schema.anyOf ? 'or' : 'and'}</p>${part}` : part))}`
}
