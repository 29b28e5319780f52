/** Publishes each operation on a diagnostics channel. Without a subscriber it costs nothing. */

import { channel } from 'node:diagnostics_channel'
import type { QueryTrace } from '../engine/engine.js'
import { ResourceError } from '../errors.js'

const operations = channel('redis-resources:operation')

interface OperationSource {
  readonly engine: { readonly namespace: string }
  readonly model?: { readonly name: string }
}

async function observed<T>(
  { engine: { namespace }, model }: OperationSource,
  operation: string,
  work: (trace?: QueryTrace) => Promise<T>,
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
  source: OperationSource,
  operation: string,
  work: (trace?: QueryTrace) => Promise<T>,
): Promise<T> {
  return operations.hasSubscribers ? observed(source, operation, work) : work()
}

export function newTrace(): QueryTrace {
  return { calls: 0, examined: 0, strategies: new Set() }
}

/** A value, or the function that parses it. That runs inside the operation, so an invalid query is published too. */
export type Deferred<T> = T | (() => T)

export function resolveDeferred<T extends object>(value: Deferred<T>): T {
  return typeof value === 'function' ? (value as () => T)() : value
}
