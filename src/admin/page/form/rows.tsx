import { useLayoutEffect, useRef, useState } from 'preact/hooks'
import type { Shape } from '../schema/shapes.js'
import { own } from '../schema/values.js'
import { Icon, IconButton } from '../ui/icon.js'
import { Control } from './control.js'
import type { Issues } from './edits.js'

interface Props {
  path: string
  element: Shape
  rows: readonly string[]
  reference?: string
  issues: Issues
  describedBy: string
  onRows(rows: readonly string[]): void
}

/** A list of plain values, with a control for each. */
export function Rows({ path, element, rows, reference, issues, describedBy, onRows }: Props) {
  const ref = useRef<HTMLDivElement>(null)
  const [added, setAdded] = useState(0)
  // A control remembers things about the value that it began with, so a removal starts them all anew.
  const [removed, setRemoved] = useState(0)

  useLayoutEffect(() => {
    if (added > 0)
      ref.current?.querySelector<HTMLElement>('.row:last-of-type :is(input, textarea, select)')?.focus()
  }, [added])

  function add() {
    onRows([...rows, element.kind === 'boolean' ? 'false' : ''])
    setAdded(added + 1)
  }

  function remove(position: number) {
    ref.current?.querySelector<HTMLElement>('.add')?.focus()
    onRows(rows.toSpliced(position, 1))
    setRemoved(removed + 1)
  }

  return (
    <div class="rows" ref={ref}>
      {rows.map((text, i) => (
        <div class="row" key={`${removed} ${i}`}>
          <Control
            shape={element}
            text={text}
            reference={reference}
            labelling={{
              'aria-label': `${path} ${i + 1}`,
              'aria-describedby': describedBy,
              'aria-invalid': own(issues, `${path}.${i}`) !== undefined,
            }}
            onText={(next) => onRows(rows.with(i, next))}
          />
          <IconButton icon="close" label={`Remove ${path} ${i + 1}`} onClick={() => remove(i)} />
        </div>
      ))}
      <button type="button" class="add" aria-label={`Add to ${path}`} onClick={add}>
        <Icon name="plus" />
        Add
      </button>
    </div>
  )
}
