/** The control for one value that is edited as a text. */
import { useState } from 'preact/hooks'
import type { Shape } from '../schema/shapes.js'
import { spell } from '../ui/format.js'
import { ReferenceInput } from './reference-input.js'
import { dateControlText, INCOMPLETE, textOf } from './texts.js'

export interface Labelling {
  id?: string
  'aria-label'?: string
  'aria-describedby'?: string
  'aria-invalid'?: boolean
}

interface Props {
  shape: Shape
  text: string
  placeholder?: string
  reference?: string
  labelling: Labelling
  onText(text: string): void
}

const MOST_ROWS = 14
const ROW_CHARACTERS = 60
const LONG_TEXT = 1000

/** Always a textarea, since an input drops line breaks. In one that looks like an input, Enter saves. */
function TextControl({ shape, text, placeholder, labelling, onText }: Props) {
  const [crlf] = useState(() => text.includes('\r\n') && !/(?<!\r)\n/.test(text))
  const json = shape.kind === 'json'
  const long = json || text.includes('\n') || (shape.kind === 'text' && (shape.maxLength ?? 0) >= LONG_TEXT)
  const lines = text
    .split('\n')
    .reduce((sum, line) => sum + Math.ceil((line.length || 1) / ROW_CHARACTERS), 0)

  function saveOnEnter(event: KeyboardEvent) {
    if (event.key !== 'Enter' || event.shiftKey || event.isComposing) return
    if (long && !event.ctrlKey && !event.metaKey) return
    event.preventDefault()
    ;(event.currentTarget as HTMLTextAreaElement).form?.requestSubmit()
  }

  return (
    <textarea
      {...labelling}
      class={json ? 'long json' : long ? 'long' : undefined}
      rows={Math.min(Math.max(lines, long ? 3 : 1), MOST_ROWS)}
      spellcheck={long && !json}
      placeholder={placeholder}
      value={text.replace(/\r\n?/g, '\n')}
      onInput={({ currentTarget: { value } }) => onText(crlf ? value.replaceAll('\n', '\r\n') : value)}
      onKeyDown={saveOnEnter}
    />
  )
}

function DateControl({ kind, text, labelling, onText }: Props & { kind: 'instant' | 'day' }) {
  const [fine] = useState(() => /\.\d*[1-9]/.test(text))

  function report({ currentTarget }: Event) {
    const { value, validity } = currentTarget as HTMLInputElement
    if (value === '') onText(validity.badInput ? INCOMPLETE : '')
    else onText(kind === 'day' ? value : (new Date(`${value}Z`).toJSON() ?? INCOMPLETE))
  }

  // A date that goes from empty to partly filled, or back, fires no input event.
  function reportPart(event: Event) {
    const { value, validity } = event.currentTarget as HTMLInputElement
    if (value === '' && validity.badInput !== (text === INCOMPLETE)) report(event)
  }

  return (
    <input
      {...labelling}
      {...(kind === 'day'
        ? { type: 'date', max: '9999-12-31' }
        : { type: 'datetime-local', max: '9999-12-31T23:59', step: fine ? 0.001 : 1 })}
      value={dateControlText(kind, text)}
      onInput={report}
      onKeyUp={reportPart}
    />
  )
}

export function Control(props: Props) {
  const { shape, text, placeholder, reference, labelling, onText } = props
  const { kind } = shape
  const [plainDate] = useState(
    () => (kind === 'instant' || kind === 'day') && dateControlText(kind, text) === undefined,
  )
  if (kind === 'boolean') {
    const checked = text === '' ? shape.default === true : text === 'true'
    return (
      <input
        {...labelling}
        type="checkbox"
        checked={checked}
        onChange={({ currentTarget }) => onText(String(currentTarget.checked))}
      />
    )
  }
  if (kind === 'choice') {
    const options = shape.values.map((value) => [textOf(shape, value), spell(value)])
    return (
      <select {...labelling} value={text} onChange={({ currentTarget }) => onText(currentTarget.value)}>
        {!options.some(([value]) => value === text) && (
          <option value={text}>{text || placeholder || 'Choose…'}</option>
        )}
        {options.map(([value, label]) => (
          <option key={value} value={value}>
            {label}
          </option>
        ))}
      </select>
    )
  }
  if ((kind === 'instant' || kind === 'day') && !plainDate) return <DateControl {...props} kind={kind} />
  if (reference && kind === 'text') return <ReferenceInput {...props} reference={reference} />
  if (kind === 'text' || kind === 'json') return <TextControl {...props} />
  // Not `type="number"`, which hides a text that it cannot read and changes under the scroll wheel.
  return (
    <input
      {...labelling}
      type="text"
      autocomplete="off"
      placeholder={placeholder}
      value={text}
      onInput={({ currentTarget }) => onText(currentTarget.value)}
    />
  )
}
