import type { Titles } from '../data/use-titles.js'
import { hrefOf } from '../data/view.js'
import type { Shape } from '../schema/shapes.js'
import { spell, utcClock } from './format.js'

interface Props {
  value: unknown
  shape: Shape
  reference?: string
  titles?: Titles
  /** In a table, where long values are cut. */
  brief?: boolean
}

const BRIEF_CHARACTERS = 200
const BRIEF_ELEMENTS = 3

/** The commas are drawn by the style sheet, so a copied number is still a number. */
function Thousands({ digits }: { digits: string }) {
  return (
    <span class="thousands">
      {digits.split(/\B(?=(?:\d{3})+$)/).map((group, i) => (
        <span key={i}>{group}</span>
      ))}
    </span>
  )
}

export function Value(props: Props) {
  const { value, shape, reference, titles, brief } = props
  if (value === undefined) return <span class="faint">{brief ? '–' : 'not set'}</span>
  if (value === null || value === '') return <i class="faint">{spell(value)}</i>
  if (shape.kind === 'list' && Array.isArray(value)) {
    const shown = brief ? value.slice(0, BRIEF_ELEMENTS) : value
    return (
      <span class="elements">
        {shown.map((element, i) => (
          <span key={i} class="tag">
            <Value {...props} value={element} shape={shape.element} />
          </span>
        ))}
        {value.length === 0 && <i class="faint">empty list</i>}
        {value.length > shown.length && <span class="faint">+{value.length - shown.length}</span>}
      </span>
    )
  }
  if (reference && typeof value === 'string') {
    return (
      <a href={hrefOf({ resource: reference, item: value })} title={`${reference}: ${value}`}>
        {titles?.(reference, value) ?? value}
      </a>
    )
  }
  if (typeof value === 'boolean') return <span class={`flag ${value}`}>{String(value)}</span>
  if (shape.kind === 'choice') return <span class="tag">{spell(value)}</span>
  const clock = shape.kind === 'instant' && typeof value === 'string' && utcClock(value)
  if (clock) {
    return (
      <time dateTime={`${clock}Z`} title={`${clock}Z`}>
        {clock.slice(0, brief ? 16 : 19).replace('T', ' ')} <small class="faint">UTC</small>
      </time>
    )
  }
  const whole = typeof value === 'string' ? value : JSON.stringify(value, null, brief ? 0 : 2)
  const text = brief ? whole.slice(0, BRIEF_CHARACTERS) : whole
  if (typeof value === 'number' && /^-?\d{5,}$/.test(text)) return <Thousands digits={text} />
  if (typeof value === 'object') return <code>{text}</code>
  return <bdi title={brief && text.length > 30 ? text : undefined}>{text}</bdi>
}
