import type { ComponentChildren } from 'preact'
import type { Failure } from '../../protocol.js'
import { sentence } from './format.js'

export function Notice(props: { tone: 'error' | 'warning'; title: string; children?: ComponentChildren }) {
  return (
    <div class={`notice ${props.tone}`} role="alert" tabIndex={-1}>
      <strong>{props.title}</strong>
      {props.children}
    </div>
  )
}

function headlineOf({ code, error }: Failure): string {
  if (code === 0) return 'The server cannot be reached'
  if (code === 401) return 'You are not signed in'
  if (error === 'index_not_ready') return 'An index is still being built'
  if (error === 'invalid_query') return 'This view cannot be shown'
  if (code === 404) return 'Not found'
  return code >= 500 ? 'The server could not answer' : 'The request was refused'
}

export function FailureNotice(props: { failure: Failure; onRetry?(): void; children?: ComponentChildren }) {
  const { failure, onRetry, children } = props
  return (
    <Notice tone="error" title={headlineOf(failure)}>
      <p>
        {failure.code === 401
          ? 'Sign in, in another tab if you have changes here, and try again.'
          : sentence(failure.message)}
      </p>
      {failure.outcomeUnknown && <p>The change may have been applied all the same.</p>}
      <div class="actions">
        {onRetry && (
          <button type="button" onClick={onRetry}>
            Try again
          </button>
        )}
        {children}
      </div>
    </Notice>
  )
}

export function Empty({ title, children }: { title: string; children?: ComponentChildren }) {
  return (
    <div class="empty">
      <strong>{title}</strong>
      {children}
    </div>
  )
}

export function Loading() {
  return (
    <p class="empty loading" role="status">
      Loading…
    </p>
  )
}
