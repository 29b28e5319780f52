/** The memory that this process may take and has taken, in bytes. */
import { totalmem } from 'node:os'
import { getHeapStatistics } from 'node:v8'

export function heapUsage(): { limit: number; used: number } {
  // Bun's heap has no fixed limit. Its `getHeapStatistics` makes one up, and walks the whole heap to answer.
  if (process.versions.bun) {
    const limit = Math.min(totalmem(), process.constrainedMemory() || Infinity)
    return { limit, used: process.memoryUsage.rss() }
  }
  const { heap_size_limit: limit, used_heap_size: used } = getHeapStatistics()
  return { limit, used }
}
