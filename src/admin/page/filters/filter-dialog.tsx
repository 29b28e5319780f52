import { useState } from 'preact/hooks'
import type { FilterableInfo, ResourceInfo, WireFilter } from '../../protocol.js'
import { navigate } from '../data/navigation.js'
import { columnAt } from '../schema/columns.js'
import { own } from '../schema/values.js'
import { Dialog } from '../ui/dialog.js'
import { type Condition, conditionOf, labelOf, TESTS, type TestName, testsFor } from './conditions.js'
import { Operands } from './operands.js'

interface Props {
  resource: ResourceInfo
  filter: WireFilter
  /** The field to start at. */
  path?: string
  onClose(): void
}

export function FilterDialog({ resource, filter, path, onClose }: Props) {
  const { filterable } = resource

  function startAt(wanted: string | undefined) {
    const field = (filterable.find((other) => other.path === wanted) ??
      filterable[1] ??
      filterable[0]) as FilterableInfo
    const list = columnAt(resource, field.path)?.shape.kind === 'list'
    const fitting = testsFor(field, list, Object.hasOwn(resource.references, field.path))
    const current = own(filter, field.path)
    const condition: Condition = (current !== undefined && conditionOf(current)) || {
      test: fitting[0] ?? 'is',
      values: [],
    }
    return { field, condition, tests: [...new Set([...fitting, condition.test])] }
  }

  const [state, setState] = useState(() => startAt(path))
  const { field, condition, tests } = state
  const { takes, write } = TESTS[condition.test]
  const given = condition.values.filter((value) => value !== '' || field.values)
  const emptyText =
    takes === 'one' && field.types.includes('string') && !field.time && condition.test.startsWith('is')
  const complete = takes === 'nothing' || given.length > 0 || emptyText

  function choose(test: TestName) {
    const values = TESTS[test].takes === takes ? condition.values : []
    setState({ ...state, condition: { test, values } })
  }

  function apply(event: Event) {
    event.preventDefault()
    const [first = '', second = ''] = condition.values
    navigate({
      filter: { ...filter, [field.path]: write(takes === 'several' ? given : [first, second]) },
      page: 1,
    })
    onClose()
  }

  return (
    <Dialog title={`Filter ${resource.name}`} onClose={onClose}>
      <form onSubmit={apply}>
        <div class="body">
          <div class="pair">
            <label class="stacked">
              Field
              <select
                data-autofocus
                value={field.path}
                onChange={({ currentTarget }) => setState(startAt(currentTarget.value))}
              >
                {filterable.map((option) => (
                  <option key={option.path} value={option.path}>
                    {option.path}
                  </option>
                ))}
              </select>
            </label>
            <label class="stacked">
              Condition
              <select
                value={condition.test}
                onChange={({ currentTarget }) => choose(currentTarget.value as TestName)}
              >
                {tests.map((test) => (
                  <option key={test} value={test}>
                    {labelOf(test, field.array)}
                  </option>
                ))}
              </select>
            </label>
          </div>
          <Operands
            key={field.path}
            field={field}
            condition={condition}
            onChange={(values) => setState({ ...state, condition: { ...condition, values } })}
          />
          {takes === 'range' && <p class="hint">Both ends are included. Leave one empty for no limit.</p>}
          {condition.test === 'contains' && (
            <p class="hint">Ignores case. No index answers it, so it is slow on many items.</p>
          )}
        </div>
        <footer>
          <button type="button" onClick={onClose}>
            Cancel
          </button>
          <button type="submit" class="primary" disabled={!complete}>
            Apply
          </button>
        </footer>
      </form>
    </Dialog>
  )
}
