/** What a request passes on to the store's calls. */
import type { Context } from 'hono'
import type { ReadOptions } from '../../store/read/reader.js'

/** What is read in the course of a write comes from the primary. */
export function readOptions({ req }: Context): ReadOptions {
  return { signal: req.raw.signal, fromPrimary: req.method !== 'GET' && req.method !== 'HEAD' }
}

/** An aborted write may still land, so one that a hook must follow is seen through even if its client has gone. */
export function writeSignal({ req }: Context, ...afterHooks: unknown[]): AbortSignal | undefined {
  return afterHooks.some(Boolean) ? undefined : req.raw.signal
}
