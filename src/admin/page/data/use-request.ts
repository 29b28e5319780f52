import { useLayoutEffect, useState } from 'preact/hooks'
import type { Failure } from '../../protocol.js'
import { failureOf } from './api.js'

export interface Request<T> {
  /** The latest success, which stays while the next request is under way or has failed. */
  readonly data: T | undefined
  readonly failure: Failure | undefined
  readonly loading: boolean
  retry(): void
}

/** Runs `load` whenever `inputs` change as JSON. That aborts the request before, and drops its reply. */
export function useRequest<T>(inputs: unknown, load: (signal: AbortSignal) => Promise<T>): Request<T> {
  const [attempt, setAttempt] = useState(0)
  const [outcome, setOutcome] = useState<{ key?: string; data?: T; failure?: Failure }>({})
  const key = JSON.stringify([inputs, attempt])

  useLayoutEffect(() => {
    const controller = new AbortController()
    const { signal } = controller
    load(signal).then(
      (data) => signal.aborted || setOutcome({ key, data }),
      (error) => signal.aborted || setOutcome(({ data }) => ({ key, data, failure: failureOf(error) })),
    )
    return () => controller.abort()
  }, [key])

  const loading = outcome.key !== key
  return {
    data: outcome.data,
    failure: loading ? undefined : outcome.failure,
    loading,
    retry: () => setAttempt((count) => count + 1),
  }
}
