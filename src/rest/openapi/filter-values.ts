/** The JSON Schema of a plain filter's value. It is looser than the field's: `age[gte]=-1` is a valid filter. */

import { withElements } from '../../schema/description.js'
import type { ValueType } from '../../schema/fields.js'
import { type Field, resolvePath } from '../../schema/fields.js'
import type { Model } from '../../schema/model.js'
import { BIGINT, DATE_TIME, enumSchema } from './leaves.js'
import type { JsonSchema } from './types.js'

const BY_TYPE: Record<ValueType, JsonSchema> = {
  string: { type: 'string' },
  number: { type: 'number' },
  boolean: { type: 'boolean' },
  bigint: BIGINT,
  date: DATE_TIME,
}

function enumOf(model: Model, field: Field): JsonSchema | undefined {
  const resolved = resolvePath(model.schema, field.segments)
  if (!field.few || field.types.has('boolean') || typeof resolved === 'string') return undefined
  const leaves = withElements(resolved.variants)
  const values = new Set(leaves.flatMap((leaf) => [...(leaf.values ?? [])]))
  return enumSchema([...values].filter((value) => value !== null))
}

export function valueSchema(model: Model, field: Field): JsonSchema {
  if (field.collation === 'instant') return DATE_TIME
  const [type = 'string'] = field.types
  return enumOf(model, field) ?? BY_TYPE[field.types.size === 1 ? type : 'string']
}
