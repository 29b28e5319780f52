/** The JSON Schemas that the page makes its table and its forms from. Neither holds a hidden field. */
import { itemSchema, schemaOf } from '../../rest/openapi/items.js'
import { type Definitions, newDefinitions } from '../../rest/openapi/json-schema.js'
import { refTo } from '../../rest/openapi/names.js'
import type { Model } from '../../schema/model.js'
import type { JsonSchema } from '../protocol.js'

const IN_COMPONENTS = refTo('schemas', '').$ref

/** Carries the named schemas that an OpenAPI document would keep among its components. */
function standalone(make: (definitions: Definitions) => JsonSchema): JsonSchema {
  const definitions = newDefinitions([])
  const schema = make(definitions)
  const $defs = Object.keys(definitions.schemas).length > 0 ? definitions.schemas : undefined
  return JSON.parse(JSON.stringify({ ...schema, $defs }), (key, value) =>
    key === '$ref' && typeof value === 'string' ? value.replace(IN_COMPONENTS, '#/$defs/') : value,
  )
}

export function shownSchema(model: Model): JsonSchema {
  return standalone((definitions) => itemSchema(definitions, model))
}

export function inputSchema(model: Model): JsonSchema {
  // A body leaves out what can be neither read nor written.
  const sealed = { ...model, readOnly: [...model.readOnly, ...model.hidden] }
  return standalone((definitions) => schemaOf({ definitions, model: sealed, filled: [] }, 'create'))
}
