/** A filter is parsed without a pause, so requests whose patterns make that slow wait for a slice first. */
import type { Context } from 'hono'
import { yieldIfBusy } from '../../scheduling/time-slices.js'
import type { Collection } from '../../store/collection.js'
import type { Parameters } from './parameters.js'

/** The operators that take a pattern, or an escape that could spell one. */
const MAY_HOLD_PATTERN = /regex|\$not|\\u/

export function paceRequest(
  c: Context,
  { engine }: Collection,
  parameters: Parameters,
): Promise<void> | undefined {
  const costly = [...parameters].flat(2).some((text) => MAY_HOLD_PATTERN.test(text))
  return costly ? yieldIfBusy(engine.deadline(c.req.raw.signal)) : undefined
}
