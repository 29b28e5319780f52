import { useId, useState } from 'preact/hooks'
import { api } from '../data/api.js'
import { useSession } from '../data/session.js'
import { useRequest } from '../data/use-request.js'
import { useTitles } from '../data/use-titles.js'
import { hrefOf } from '../data/view.js'
import { titleOf } from '../schema/columns.js'
import type { Labelling } from './control.js'

interface Props {
  reference: string
  text: string
  placeholder?: string
  labelling: Labelling
  onText(text: string): void
}

const SUGGESTIONS = 10

/** Takes an id, suggests items by their id or their words, and links to the one that it names. */
export function ReferenceInput({ reference, text, placeholder, labelling, onText }: Props) {
  const target = useSession().resources.find(({ name }) => name === reference)
  const list = useId()
  const [focused, setFocused] = useState(false)
  const title = useTitles(text ? [[reference, text]] : [])(reference, text)
  const { data = [] } = useRequest(focused && text, async (signal) => {
    if (!focused || !target) return []
    const filters = text.trim()
      ? [{ id: { $prefix: text } }, ...(target.searchable ? [{ $text: text }] : [])]
      : [{}]
    const found = await Promise.all(
      filters.map((filter) => api.list(reference, { filter, range: [0, SUGGESTIONS - 1] }, signal)),
    )
    return [
      ...new Map(
        found.flatMap(({ items }) => items.map((item) => [item.id, titleOf(target, item)] as const)),
      ),
    ]
  })
  return (
    <div class="reference">
      <input
        {...labelling}
        type="text"
        list={list}
        autocomplete="off"
        placeholder={placeholder}
        value={text}
        onFocus={() => setFocused(true)}
        onInput={({ currentTarget }) => onText(currentTarget.value)}
      />
      <datalist id={list}>
        {data.map(([id, label]) => (
          <option key={id} value={id}>
            {label}
          </option>
        ))}
      </datalist>
      {text && <a href={hrefOf({ resource: reference, item: text })}>{title ?? 'Open'}</a>}
    </div>
  )
}
