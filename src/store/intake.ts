/** Bounds in bytes the reads that have to hold all their items at once. */
import { getHeapStatistics } from 'node:v8'
import { fault } from '../errors.js'

/** V8 counts its young generation in the limit of the heap, although nothing can stay there. */
const YOUNG_GENERATION = 48 * 1024 * 1024
/** A read that holds less is never refused. One that holds more must count it before it reads on. */
export const COUNTED_FROM = 1_000_000

/** What all the reads in progress hold. */
let heldByAll = 0

/** Reads may hold as much as is still free, which leaves room for values that are larger in memory than as JSON. */
function fitsHeap(): boolean {
  const { heap_size_limit: limit, used_heap_size: used } = getHeapStatistics()
  return heldByAll <= limit - Math.min(YOUNG_GENERATION, limit / 4) - used
}

export interface Bound {
  /** In bytes of JSON. Without it, only the heap bounds the read. */
  readonly most?: number | undefined
  /** What the caller should change, and how. */
  readonly path: string
  readonly remedy: string
}

/** Counts bytes that a read now holds. Throws `limit_exceeded` if they are too many. */
export type Take = (bytes: number) => void

export async function withIntake<T>(
  { most = Infinity, path, remedy }: Bound,
  read: (take: Take) => Promise<T>,
): Promise<T> {
  let held = 0
  let open = true
  const take: Take = (bytes) => {
    held += bytes
    // Other parts of a read that has failed may still arrive.
    if (open) heldByAll += bytes
    if (open && held <= most && (held < COUNTED_FROM || fitsHeap())) return
    const room =
      held > most ? `the ${most} bytes that one response can hold` : 'this process has memory for now'
    throw fault('limit_exceeded', path, `the items come to more than ${room}; ${remedy}`)
  }
  try {
    return await read(take)
  } finally {
    heldByAll -= held
    open = false
  }
}
