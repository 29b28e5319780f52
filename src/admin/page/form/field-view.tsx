import { useId } from 'preact/hooks'
import type { Field, Shape } from '../schema/shapes.js'
import { isWithin, own } from '../schema/values.js'
import { sentence, spell } from '../ui/format.js'
import { Value } from '../ui/value.js'
import { Control } from './control.js'
import { type Edit, type Edits, type Issues, isTouched, keyOf, objectBase, type Path } from './edits.js'
import { type Presence, PresenceSelect, placeholderOf, presenceOf } from './presence.js'
import { Rows } from './rows.js'
import { isBlank, textOf } from './texts.js'

export interface Form {
  readonly edits: Edits
  readonly issues: Issues
  readonly references: Record<string, string>
  /** The paths that someone else changed after the form was opened. */
  readonly theirs: readonly string[]
  /** Without an edit, the field goes back to what is stored. */
  edit(path: Path, edit?: Edit): void
}

interface Props {
  form: Form
  field: Field
  path: Path
  stored: unknown
}

const UNITS: Partial<Record<Shape['kind'], string>> = { instant: 'UTC', json: 'JSON' }

function rowsOf(element: Shape, value: unknown): string[] {
  return Array.isArray(value) ? value.map((member) => textOf(element, member)) : []
}

/** The edit that gives a field its first value. */
function firstEdit(shape: Shape): Edit {
  if (shape.kind === 'object') return { kind: 'object' }
  if (shape.kind === 'list') return { kind: 'rows', rows: rowsOf(shape.element, shape.default) }
  const first = shape.kind === 'boolean' ? false : shape.kind === 'choice' ? shape.values[0] : undefined
  return { kind: 'text', text: textOf(shape, shape.default ?? first) }
}

function messagesOf(issues: Issues, path: string, shape: Shape, inner: readonly Field[]): string[] {
  return Object.entries(issues)
    .filter(([at]) => isWithin(at, path) && !inner.some(({ key }) => isWithin(at, `${path}.${key}`)))
    .flatMap(([at, messages]) => {
      const rest = at.slice(path.length + 1)
      const place = shape.kind === 'list' && rest ? `Row ${Number(rest) + 1}` : rest
      return messages.map((message) => (place ? `${place}: ${message}` : sentence(message)))
    })
}

export function FieldView({ form, field, path, stored }: Props) {
  const id = useId()
  const { shape, readOnly } = field
  const dotted = path.join('.')
  const edit = form.edits.get(keyOf(path))
  const touched = isTouched(form.edits, path)
  const presence = presenceOf(field, stored, edit, touched)
  const reference = own(form.references, dotted)
  const group = shape.kind === 'object' || shape.kind === 'list'
  const inner = shape.kind === 'object' && presence === 'value' && !(readOnly && !stored) ? shape.fields : []
  const messages = messagesOf(form.issues, dotted, shape, inner)
  const clash =
    edit &&
    edit.kind !== 'object' &&
    form.theirs.some((other) => isWithin(other, dotted) || isWithin(dotted, other))
  const shown = presence === 'value' ? stored : undefined

  function setPresence(wanted: Presence) {
    if (wanted !== 'value') return form.edit(path, { kind: wanted })
    const first = stored === undefined || stored === null ? firstEdit(shape) : undefined
    form.edit(path, first)
    if (first?.kind === 'text' && isBlank(shape, first.text)) document.getElementById(id)?.focus()
  }

  function takeTheirs() {
    document.getElementById(id)?.focus()
    form.edit(path)
  }

  function control() {
    if (shape.kind === 'object' && inner.length > 0) {
      const base = objectBase(shape, stored)
      return inner.map((member) => (
        <FieldView
          key={member.key}
          form={form}
          field={readOnly ? { ...member, readOnly } : member}
          path={[...path, member.key]}
          stored={own(base, member.key)}
        />
      ))
    }
    if (readOnly)
      return (
        <div class="fixed">
          <Value value={stored} shape={shape} reference={reference} />
        </div>
      )
    if (shape.kind === 'object') return <p class="hint">{placeholderOf(field, presence)}</p>
    if (shape.kind === 'list') {
      const rows =
        edit?.kind === 'rows'
          ? edit.rows
          : rowsOf(shape.element, presence === 'unset' ? shape.default : shown)
      return (
        <Rows
          path={dotted}
          element={shape.element}
          rows={rows}
          reference={reference}
          issues={form.issues}
          describedBy={`${id}-notes`}
          onRows={(next) => form.edit(path, { kind: 'rows', rows: next })}
        />
      )
    }
    return (
      <Control
        shape={shape}
        text={edit?.kind === 'text' ? edit.text : textOf(shape, shown)}
        placeholder={placeholderOf(field, presence)}
        reference={reference}
        labelling={{ id, 'aria-describedby': `${id}-notes`, 'aria-invalid': messages.length > 0 }}
        onText={(text) => form.edit(path, { kind: 'text', text })}
      />
    )
  }

  const name = shape.title ?? field.key
  const Frame = group ? 'fieldset' : 'div'
  return (
    <Frame
      class={shape.kind === 'object' ? 'field object' : 'field'}
      aria-labelledby={group ? `${id}-name` : undefined}
    >
      <div class="label">
        {group || readOnly ? (
          <span id={`${id}-name`} class="name">
            {name}
          </span>
        ) : (
          <label class="name" for={id}>
            {name}
          </label>
        )}
        {!readOnly && <small class="faint">{reference ? `id in ${reference}` : UNITS[shape.kind]}</small>}
        {edit && <span class="edited" title="Edited" />}
      </div>
      {control()}
      {!readOnly && <PresenceSelect field={field} path={dotted} presence={presence} onChange={setPresence} />}
      <div id={`${id}-notes`} class="notes">
        {messages.map((message) => (
          <p key={message} class="problem">
            {message}
          </p>
        ))}
        {shape.description && <p class="hint">{shape.description}</p>}
      </div>
      {clash && (
        <p class="clash">
          <span>
            Their value: <bdi>{spell(stored)}</bdi>
          </span>
          <button type="button" aria-label={`Use their ${dotted}`} onClick={takeTheirs}>
            Use theirs
          </button>
        </p>
      )}
    </Frame>
  )
}
