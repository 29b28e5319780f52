/** The JSON Schemas from which the page builds its table and its forms. Neither holds a hidden field. */

import type { NamedSchemas } from '../../http/json-schema/convert.js'
import { createNamedSchemas } from '../../http/json-schema/convert.js'
import { itemSchema, schemaOf } from '../../http/json-schema/items.js'
import { refTo } from '../../http/json-schema/names.js'
import type { Model } from '../../schema/model/model.js'
import type { JsonSchema } from '../protocol.js'

const IN_COMPONENTS = refTo('schemas', '').$ref

/** Moves the named schemas from an OpenAPI document's components into the schema's own `$defs`. */
function standalone(make: (definitions: NamedSchemas) => JsonSchema): JsonSchema {
  const definitions = createNamedSchemas([])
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
  // A body schema leaves out the fields that are both hidden and read-only.
  const sealed = { ...model, readOnly: [...model.readOnly, ...model.hidden] }
  return standalone((definitions) => schemaOf({ definitions, model: sealed, filled: [] }, 'create'))
}
