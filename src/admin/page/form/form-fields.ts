import type { ResourceInfo, WireItem } from '../../protocol.js'
import { ANY, type Field, fieldsOf } from '../schema/shapes.js'
import { isWithin } from '../schema/values.js'
import type { Issues } from './edits.js'

export const SYSTEM_FIELDS = ['id', 'created', 'updated', '_etag']

/** A new item has no read-only fields to show, and a stored one shows them but takes no input for them. */
function marked(fields: readonly Field[], readOnly: readonly string[], stored: boolean, above = ''): Field[] {
  return fields.flatMap((field) => {
    const path = above + field.key
    if (field.readOnly || readOnly.includes(path)) return stored ? { ...field, readOnly: true } : []
    const { shape } = field
    return shape.kind === 'object'
      ? { ...field, shape: { ...shape, fields: marked(shape.fields, readOnly, stored, `${path}.`) } }
      : field
  })
}

/** The fields of the form for an item, or for a new one. */
export function formFields(resource: ResourceInfo, item: WireItem | undefined): Field[] {
  const inputs = marked(fieldsOf(resource.input), resource.readOnlyPaths, item !== undefined)
  if (!item) {
    return inputs.map((field) => {
      if (field.key !== 'id' || !field.optional) return field
      return {
        ...field,
        shape: {
          ...field.shape,
          description: field.shape.description ?? 'Leave it empty to have one generated.',
        },
      }
    })
  }
  const shown = fieldsOf(resource.schema)
  const loose = Boolean(resource.input.additionalProperties)
  const keys = new Set([...shown.map(({ key }) => key), ...Object.keys(item)])
  return [...keys]
    .filter((key) => !SYSTEM_FIELDS.includes(key))
    .map((key) => {
      const output = shown.find((field) => field.key === key)
      const input = resource.readOnly ? undefined : inputs.find((field) => field.key === key)
      const readOnly = resource.readOnly || output !== undefined || !loose
      return input ?? { key, shape: output?.shape ?? ANY, optional: true, readOnly }
    })
}

/** The issues that no control shows, such as those of the item as a whole. */
export function strayIssues(fields: readonly Field[], issues: Issues): string[] {
  return Object.entries(issues)
    .filter(([path]) => !fields.some(({ key }) => isWithin(path, key)))
    .flatMap(([path, messages]) => messages.map((message) => (path ? `${path}: ${message}` : message)))
}
