/** The inputs for the values of one condition. */
import type { FilterableInfo } from '../../protocol.js'
import { spell } from '../ui/format.js'
import { type Condition, TESTS } from './conditions.js'

interface Props {
  field: FilterableInfo
  condition: Condition
  onChange(values: readonly unknown[]): void
}

function Choices({ field, condition: { values }, onChange }: Props) {
  const options = [...(field.values ?? []), ...(field.nullable || field.optional ? [null] : [])]
  return (
    <fieldset class="choices" aria-label="Values">
      {options.map((option) => (
        <label key={String(option)}>
          <input
            type="checkbox"
            checked={values.includes(option)}
            onChange={({ currentTarget }) =>
              onChange(
                currentTarget.checked ? [...values, option] : values.filter((value) => value !== option),
              )
            }
          />
          {option === null ? <i>no value</i> : spell(option)}
        </label>
      ))}
    </fieldset>
  )
}

export function Operands(props: Props) {
  const { field, condition, onChange } = props
  const { takes } = TESTS[condition.test]
  const [first = '', second = ''] = condition.values
  if (takes === 'nothing') return null
  if (field.values) return <Choices {...props} />
  if (takes === 'several') {
    return (
      <label class="stacked">
        Values, one on each line
        <textarea
          rows={4}
          value={condition.values.join('\n')}
          onInput={({ currentTarget }) => onChange(currentTarget.value.split('\n'))}
        />
      </label>
    )
  }

  const numeric = field.types.every((type) => type === 'number' || type === 'bigint')
  const input = (label: string, value: unknown, put: (text: string) => unknown[]) => (
    <label class="stacked">
      {field.time === 'instant' ? `${label} (UTC)` : label}
      <input
        {...(field.time ? { type: 'date' } : numeric ? { type: 'number', step: 'any' } : { type: 'text' })}
        value={String(value)}
        onInput={({ currentTarget }) => onChange(put(currentTarget.value))}
      />
    </label>
  )
  if (takes === 'one') return input('Value', first, (text) => [text])
  return (
    <div class="pair">
      {input('From', first, (text) => [text, second])}
      {input('To', second, (text) => [first, text])}
    </div>
  )
}
