/** Waits until replicas have a write. WAIT blocks its connection, so writes that end together share one. */

import type { Redis } from 'ioredis'
import { type Deadline, hasEnded } from '../scheduling/deadline.js'
import { RETRY_POLICY } from '../scheduling/retry.js'

const upcoming = new WeakMap<Redis, Promise<number>>()
const running = new WeakMap<Redis, Promise<unknown>>()

/** A WAIT that is sent after this call, and so covers every write that the connection has made. */
function nextWait(node: Redis, count: number): Promise<number> {
  let wait = upcoming.get(node)
  if (!wait) {
    wait = (running.get(node) ?? Promise.resolve()).then(() => {
      upcoming.delete(node)
      return node.wait(count, RETRY_POLICY.replicasPending.waitMs)
    })
    upcoming.set(node, wait)
    const settled = wait.catch(() => undefined)
    running.set(node, settled)
  }
  return wait
}

/**
 * Returns false at the deadline. It throws if the socket that made the write is gone: WAIT covers only the writes of
 * its own socket.
 */
export async function awaitReplicas(
  node: Redis,
  socket: unknown,
  count: number,
  deadline: Deadline,
): Promise<boolean> {
  while (!hasEnded(deadline)) {
    const confirmed = Number(await nextWait(node, count))
    if (node.stream !== socket) throw new Error('the connection was replaced')
    if (confirmed >= count) return true
  }
  return false
}
