import { useLayoutEffect, useRef, useState } from 'preact/hooks'
import type { ResourceInfo } from '../../protocol.js'
import { titleOf } from '../schema/columns.js'
import { own } from '../schema/values.js'
import { Confirm, Dialog } from '../ui/dialog.js'
import { FailureNotice, Loading } from '../ui/notices.js'
import { FieldView } from './field-view.js'
import { ItemFacts, useReferrers } from './item-facts.js'
import { SetbackNotice } from './setback-notice.js'
import { useEditor } from './use-editor.js'

const FIRST_CONTROL = '.field :is(input, textarea, select)'

/** Shows and edits the item with this id, or makes a new one. */
export function ItemDialog({ resource, id }: { resource: ResourceInfo; id: string | undefined }) {
  const editor = useEditor(resource, id)
  const { item, request, setback, busy, gone } = editor
  const [asking, setAsking] = useState<'discard' | 'delete'>()
  const ref = useRef<HTMLFormElement>(null)
  const referrers = [...new Set(useReferrers(resource).map((referrer) => referrer.resource))]
  const ready = id === undefined || item !== undefined
  const title = id === undefined ? 'New item' : ((item && titleOf(resource, item)) ?? id)
  const form = { ...editor, references: resource.references }
  const leave = () => (editor.dirty ? setAsking('discard') : editor.close())
  const focus = (selector: string) => ref.current?.querySelector<HTMLElement>(selector)?.focus()

  useLayoutEffect(() => focus(FIRST_CONTROL), [ready])

  useLayoutEffect(() => {
    focus('.notice')
    focus('[aria-invalid="true"]')
  }, [setback])

  function onSubmit(event: Event) {
    event.preventDefault()
    editor.save()
  }

  function onDelete() {
    setAsking(undefined)
    editor.remove()
  }

  return (
    <Dialog drawer title={title} subtitle={resource.name} onClose={leave}>
      {!ready && (
        <div class="body">
          {request.failure ? (
            <FailureNotice failure={request.failure} onRetry={request.retry} />
          ) : (
            <Loading />
          )}
        </div>
      )}
      {ready && (
        <form ref={ref} noValidate aria-busy={busy} onSubmit={onSubmit}>
          <div class="body">
            <SetbackNotice editor={editor} creatable={resource.creatable} />
            {editor.restored && !setback && <p class="hint">Your unsaved edits are back.</p>}
            {editor.fields.map((field) => (
              <FieldView
                key={field.key}
                form={form}
                field={field}
                path={[field.key]}
                stored={own(editor.base, field.key)}
              />
            ))}
            {item && <ItemFacts resource={resource} item={item} />}
          </div>
          {!resource.readOnly && (
            <footer>
              {item && !gone && (
                <button type="button" class="danger" onClick={() => setAsking('delete')}>
                  Delete
                </button>
              )}
              <button type="button" onClick={leave}>
                Cancel
              </button>
              <button
                type="submit"
                class="primary"
                aria-disabled={busy}
                disabled={gone && !resource.creatable}
              >
                {gone ? 'Create again' : item ? 'Save' : 'Create'}
              </button>
            </footer>
          )}
        </form>
      )}
      {asking === 'discard' && (
        <Confirm
          title="Discard your edits?"
          yes="Discard"
          no="Keep editing"
          onYes={editor.close}
          onNo={() => setAsking(undefined)}
        >
          <p>They have not been saved.</p>
        </Confirm>
      )}
      {asking === 'delete' && (
        <Confirm
          title={`Delete ${title}?`}
          yes="Delete"
          no="Keep it"
          onYes={onDelete}
          onNo={() => setAsking(undefined)}
        >
          <p>This cannot be undone.</p>
          {referrers.length > 0 && (
            <p>Items of {referrers.join(' and ')} that refer to it may be deleted or changed with it.</p>
          )}
        </Confirm>
      )}
    </Dialog>
  )
}
