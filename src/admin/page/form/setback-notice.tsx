import { sentence } from '../ui/format.js'
import { FailureNotice, Notice } from '../ui/notices.js'
import { strayIssues } from './form-fields.js'
import type { Editor } from './use-editor.js'

/** Says why a write did not happen, and what to do next. */
export function SetbackNotice({ editor, creatable }: { editor: Editor; creatable: boolean }) {
  const { setback, fields, issues, theirs } = editor
  switch (setback?.kind) {
    case 'failed':
      return <FailureNotice failure={setback.failure} />
    case 'changed':
      return (
        <Notice tone="warning" title="Someone else changed this item">
          {theirs.length > 0 && <p>They changed {theirs.join(', ')}.</p>}
          <p>
            {setback.action === 'save'
              ? 'Nothing was saved. The form now has their version with your edits on top. Look it over and save again.'
              : 'It was not deleted. The form now has their version.'}
          </p>
        </Notice>
      )
    case 'deleted':
      return (
        <Notice tone="warning" title="Someone else deleted this item">
          <p>What you typed is still here{creatable && ', and you can create the item again from it'}.</p>
        </Notice>
      )
    case 'invalid': {
      const stray = strayIssues(fields, issues)
      if (Object.keys(issues).length === 0) return null
      return (
        <Notice tone="error" title="Not saved">
          {stray.map((message) => (
            <p key={message}>{sentence(message)}</p>
          ))}
          {stray.length === 0 && <p>Correct the marked fields and try again.</p>}
        </Notice>
      )
    }
    default:
      return null
  }
}
