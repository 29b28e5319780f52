/** The difference between a value, null and no field at all, which no control can show by itself. */
import type { Field } from '../schema/shapes.js'
import { spell } from '../ui/format.js'
import type { Edit } from './edits.js'
import { isBlank } from './texts.js'

export type Presence = 'value' | 'null' | 'unset'

export function presenceOf(
  { shape, optional }: Field,
  stored: unknown,
  edit: Edit | undefined,
  touched: boolean,
): Presence {
  if (edit?.kind === 'unset' || edit?.kind === 'null') return edit.kind
  if (edit?.kind === 'text' && isBlank(shape, edit.text))
    return shape.nullable ? 'null' : optional ? 'unset' : 'value'
  if (touched) return 'value'
  if (stored === null && shape.nullable) return 'null'
  return stored === undefined && optional ? 'unset' : 'value'
}

/** What an empty control stands for. */
export function placeholderOf({ shape }: Field, presence: Presence): string | undefined {
  if (presence === 'null') return 'null'
  if (presence === 'unset')
    return shape.default === undefined ? 'not set' : `default: ${spell(shape.default)}`
  return shape.kind === 'text' && shape.admitsEmpty ? 'empty text' : undefined
}

export function PresenceSelect(props: {
  field: Field
  path: string
  presence: Presence
  onChange(presence: Presence): void
}) {
  const { field, path, presence, onChange } = props
  if (!field.optional && !field.shape.nullable) return null
  return (
    <select
      class="presence"
      aria-label={`Presence of ${path}`}
      value={presence}
      onChange={({ currentTarget }) => onChange(currentTarget.value as Presence)}
    >
      <option value="value">Value</option>
      {field.shape.nullable && <option value="null">Null</option>}
      {field.optional && (
        <option value="unset">{field.shape.default === undefined ? 'Not set' : 'Default'}</option>
      )}
    </select>
  )
}
