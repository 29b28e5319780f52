/** Renders one operation as HTML: its reference, and a form that sends it. */

import { html } from 'hono/html'
import { nameIn } from '../../../http/json-schema/names.js'
import type { JsonSchema } from '../../../http/json-schema/types.js'
import type { ApiDocument, ApiOperation, ApiResponse, Content, Parameter } from '../types.js'
import { fieldsOf, type Html, summaryOf, textOf } from './schema-view.js'

const BY_FORMAT = new Map([
  ['date-time', '2026-01-31T09:30:00Z'],
  ['date', '2026-01-31'],
  ['email', 'name@example.com'],
  ['uri', 'https://example.com/'],
  ['uuid', '00000000-0000-4000-8000-000000000000'],
  ['bigint', '0'],
])
const MAX_LEVELS = 8

/** Makes a sample body: the required fields, with values of the right type. */
function sampleOf(schema: JsonSchema, named: Record<string, JsonSchema>, depth = 0): unknown {
  if (depth > MAX_LEVELS) return null
  const part = (inner: JsonSchema): unknown => sampleOf(inner, named, depth + 1)
  if (Array.isArray(schema.examples) && schema.examples.length > 0) return schema.examples[0]
  if (schema.$ref) return part(named[nameIn(schema.$ref)] ?? {})
  if ('const' in schema) return schema.const
  if (schema.enum) return schema.enum[0]
  if (schema.anyOf?.[0]) return part(schema.anyOf[0])
  switch (schema.type) {
    case 'object':
      return Object.fromEntries(
        (schema.required ?? []).map((key) => [key, part(schema.properties?.[key] ?? {})]),
      )
    case 'array':
      return schema.prefixItems?.map(part) ?? (schema.items ? [part(schema.items)] : [])
    case 'string':
      return BY_FORMAT.get(schema.format ?? '') ?? 'text'
    case 'integer':
    case 'number':
      return Math.max(Number(schema.minimum ?? 0), 0)
    case 'boolean':
      return false
    default:
      return schema.allOf ? Object.assign({}, ...schema.allOf.map(part)) : null
  }
}

function parameterRow({ name, in: place, description, schema, required }: Parameter): Html {
  return html`<label class="row input"><code>${name}</code>
<div>${summaryOf(schema, required)}${textOf(description)}</div>
<input data-name="${name}" data-in="${place}" autocomplete="off" ${required ? 'required' : ''}></label>`
}

function folded(title: string, rows: readonly Html[]): Html {
  return rows.length > 0
    ? html`<details class="more"><summary>${title} (${rows.length})</summary>${rows}</details>`
    : ''
}

function parametersOf({ parameters }: ApiOperation): Html {
  const groupOf = (p: Parameter): string => (p.in === 'header' ? p.in : p['x-field'] ? 'field' : 'main')
  const rows = (group: string): Html[] => parameters.filter((p) => groupOf(p) === group).map(parameterRow)
  return html`<h3>Parameters</h3>${rows('main')}${folded('Filters by field', rows('field'))}${folded('Headers', rows('header'))}`
}

function bodyOf(content: Content, { components }: ApiDocument): Html {
  if ('*/*' in content) return html`<h3>Body</h3><input type="file" aria-label="Body" required>`
  const formats = Object.entries(content).map(([type, { schema }]) => {
    const sample = JSON.stringify(sampleOf(schema, components.schemas), null, 2)
    return { type, schema, sample }
  })
  const parts = formats.map(
    ({ type, schema }, i) => html`<div data-type="${type}" ${i > 0 ? 'hidden' : ''}>
<p>${summaryOf(schema)}</p>${textOf(schema.description)}${fieldsOf(schema)}</div>`,
  )
  const options = formats.map(({ type, sample }) => html`<option data-sample="${sample}">${type}</option>`)
  return html`<h3>Body</h3><select aria-label="Content type">${options}</select>${parts}
<textarea aria-label="Body" rows="7" spellcheck="false">${formats[0]?.sample}</textarea>`
}

function replyRow(status: string, { description, content = {}, headers = {} }: ApiResponse): Html {
  const bodies = Object.values(content).map(({ schema }) => html` ${summaryOf(schema)}`)
  const names = Object.entries(headers).map(
    ([name, header], i) => html`${i > 0 ? ',' : ''} <code title="${header.description}">${name}</code>`,
  )
  return html`<div class="row status"><code>${status}</code><div>${description}${bodies}
${names.length > 0 ? html`<div class="faint">Headers:${names}</div>` : ''}</div></div>`
}

function repliesOf({ responses }: ApiOperation, { components }: ApiDocument): Html {
  const rows = (failures: boolean): Html[] =>
    Object.entries(responses)
      .filter(([status]) => /^[23]/.test(status) !== failures)
      .map(([status, reply]) =>
        replyRow(status, '$ref' in reply ? (components.responses[nameIn(reply.$ref)] as ApiResponse) : reply),
      )
  return html`<h3>Responses</h3>${rows(false)}${folded('Errors', rows(true))}`
}

export function operationView(
  document: ApiDocument,
  path: string,
  method: string,
  operation: ApiOperation,
): Html {
  return html`<details class="card" id="${operation.operationId}">
<summary><span class="method ${method}">${method}</span><code>${path}</code><span class="faint">${operation.summary}</span></summary>
<form data-method="${method.toUpperCase()}" data-path="${path}">
${operation.description ? html`<p class="text">${operation.description}</p>` : ''}
${parametersOf(operation)}
${operation.requestBody ? bodyOf(operation.requestBody.content, document) : ''}
<button>Send</button><pre aria-live="polite"></pre>
${repliesOf(operation, document)}
</form></details>`
}
