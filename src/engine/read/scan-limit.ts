/**
 * Limits the long reads for the matcher that one table has in flight. Each keeps Redis busy for milliseconds, so
 * hundreds of them would delay every other command for seconds.
 */

import { abortError, NotSentError } from '../../errors.js'
import { Queue, reserveOf } from '../../scheduling/queue.js'
import type { QueryRun } from './query-scripts.js'

const SCANS_AT_ONCE = 4
const BUSY =
  'too many queries are reading items to match them in Node; try again later, or narrow the filter with a condition that an index answers'

/** By the keys of a table, which are the same for it on a replica. */
const scans = new WeakMap<object, { running: number; readonly waiting: Queue }>()

/** Starts `read` once there is room for it. */
export async function withScanLimit<T>({ table, deadline }: QueryRun, read: () => Promise<T>): Promise<T> {
  const ofTable = scans.get(table.keys) ?? {
    running: 0,
    waiting: new Queue(() => reserveOf(table.connection.timeout) / 2),
  }
  scans.set(table.keys, ofTable)
  if (ofTable.running < SCANS_AT_ONCE) ofTable.running++
  else if (!(await new Promise((wake) => ofTable.waiting.join(deadline, wake)))) {
    throw deadline.signal?.aborted ? abortError(false) : new NotSentError(BUSY)
  }
  try {
    return await read()
  } finally {
    // The next one takes over this permit.
    if (!ofTable.waiting.serveNext()) ofTable.running--
  }
}

/** The same for each read of a series. */
export async function* eachWithScanLimit<T>(
  run: QueryRun,
  reads: AsyncIterator<T, void>,
): AsyncGenerator<T, void> {
  for (;;) {
    const step = await withScanLimit(run, () => reads.next())
    if (step.done) return
    yield step.value
  }
}
