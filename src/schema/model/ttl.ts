/** The `ttl` option of a resource or a write. */
import { type ErrorCode, errorAt } from '../../errors.js'
import { LIMITS } from '../../limits.js'

/** Checks a `ttl` in seconds, and returns it in whole milliseconds. */
export function ttlToMs(ttl: unknown, code: ErrorCode): number {
  if (typeof ttl === 'number' && ttl > 0 && ttl <= LIMITS.ttlSeconds)
    return Math.max(1, Math.round(ttl * 1000))
  throw errorAt(code, 'ttl', `must be a number of seconds above 0 and at most ${LIMITS.ttlSeconds}`)
}
