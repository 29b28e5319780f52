/** Limits the memory of the reads that must hold all their items at once, so that they fail before the heap is full. */
import { totalmem } from 'node:os'
import { getHeapStatistics } from 'node:v8'
import { errorAt } from '../errors.js'

/** V8 counts its young generation in the limit of the heap, although nothing can stay there. */
const YOUNG_GENERATION = 48 * 1024 * 1024
/** A read that holds fewer bytes is never refused. A larger one must count them before it reads more. */
export const COUNTED_FROM = 1_000_000

/** The bytes that V8 takes for an object or an array, and for each value in one. */
const CONTAINER = 56
const SLOT = 8

/** About the memory that a value takes. For many small objects it is twenty times the length of their JSON. */
export function heapSize(value: unknown): number {
  if (typeof value === 'string') return SLOT + value.length
  if (typeof value !== 'object' || value === null) return SLOT
  let size = SLOT + CONTAINER
  if (Array.isArray(value)) for (const element of value) size += heapSize(element)
  else for (const key in value) size += key.length + heapSize((value as Record<string, unknown>)[key])
  return size
}

/** The bytes that this process may use, and those that it uses now. */
export function heapUsage(): { limit: number; used: number } {
  // Bun's heap has no fixed limit. Its `getHeapStatistics` makes one up, and walks the whole heap to answer.
  if (process.versions.bun) {
    const limit = Math.min(totalmem(), process.constrainedMemory() || Infinity)
    return { limit, used: process.memoryUsage.rss() }
  }
  const { heap_size_limit: limit, used_heap_size: used } = getHeapStatistics()
  return { limit, used }
}

/** The memory that all the reads in progress hold. */
let heldByAll = 0

/** Reads may hold as much as is still free, which leaves room for the next reply and for the work on the items. */
function fitsHeap(): boolean {
  const { limit, used } = heapUsage()
  return heldByAll <= limit - Math.min(YOUNG_GENERATION, limit / 4) - used
}

export interface MemoryLimit {
  /** In bytes of JSON. Without it, only the heap bounds the read. */
  readonly maxBytes?: number | undefined
  /** For the error: the option that the caller should change, and how. */
  readonly path: string
  readonly remedy: string
}

/** Counts what a read now holds, in bytes of JSON and of memory. Throws `limit_exceeded` if that is too much. */
export type CountBytes = (length: number, memory: number) => void

/** Runs a read that reports what it holds through `count`. The bytes are released when the read ends. */
export async function withMemoryLimit<T>(
  { maxBytes = Infinity, path, remedy }: MemoryLimit,
  read: (count: CountBytes) => Promise<T>,
): Promise<T> {
  let total = 0
  let held = 0
  let open = true
  const count: CountBytes = (length, memory) => {
    total += length
    held += memory
    // Other parts of a read that has failed may still arrive.
    if (open) heldByAll += memory
    if (open && total <= maxBytes && (held < COUNTED_FROM || fitsHeap())) return
    const room =
      total > maxBytes
        ? `the ${maxBytes} bytes that one response can hold`
        : 'this process has memory for now'
    throw errorAt('limit_exceeded', path, `the items come to more than ${room}; ${remedy}`)
  }
  try {
    return await read(count)
  } finally {
    heldByAll -= held
    open = false
  }
}
