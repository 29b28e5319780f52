/** Tells operators of each operation, on a diagnostics channel. Without a subscriber it costs nothing. */
import { channel } from 'node:diagnostics_channel'
import { newTrace, type Trace } from '../engine/read/pages.js'
import { ResourceError } from '../errors.js'

const operations = channel('redis-resources:operation')

interface Subject {
  readonly namespace: string
  readonly model?: { readonly name: string }
}

async function observed<T>(
  { namespace, model }: Subject,
  operation: string,
  work: (trace?: Trace) => Promise<T>,
): Promise<T> {
  const trace = newTrace()
  const start = performance.now()
  let outcome = 'ok'
  try {
    return await work(trace)
  } catch (error) {
    outcome = error instanceof ResourceError ? error.code : 'error'
    throw error
  } finally {
    const duration = performance.now() - start
    const strategy = [...trace.strategies].join(', ') || undefined
    operations.publish({ namespace, resource: model?.name, operation, duration, strategy, outcome })
  }
}

export function observe<T>(
  subject: Subject,
  operation: string,
  work: (trace?: Trace) => Promise<T>,
): Promise<T> {
  return operations.hasSubscribers ? observed(subject, operation, work) : work()
}
