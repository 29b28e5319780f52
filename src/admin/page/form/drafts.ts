/** Unsaved edits outlive their form, since the back button and links leave it without asking. */
import type { WireItem } from '../../protocol.js'
import type { Edits } from './edits.js'

export interface Draft {
  /** The version that is being edited. Undefined for a new item. */
  readonly item: WireItem | undefined
  readonly edits: Edits
}

const drafts = new Map<string, Draft>()

function warn(event: Event): void {
  event.preventDefault()
}

export function draftAt(key: string): Draft | undefined {
  return drafts.get(key)
}

export function keepDraft(key: string, draft: Draft | undefined): void {
  if (draft) drafts.set(key, draft)
  else drafts.delete(key)
  if (drafts.size > 0) addEventListener('beforeunload', warn)
  else removeEventListener('beforeunload', warn)
}
