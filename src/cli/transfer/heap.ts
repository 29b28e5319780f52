import { setFlagsFromString } from 'node:v8'

/**
 * On a large machine V8 lets the heap grow to four times what is live before it collects, and a stream of
 * batches is nearly all garbage. V8 reads this flag anew at each collection, so it may be set after the start.
 */
export function collectEarly(): void {
  setFlagsFromString('--heap-growing-percent=20')
}
