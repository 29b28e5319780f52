/** What a streamed reply needs under `Bun.serve`. Under any other server these functions change nothing. */
import { setTimeout as sleep } from 'node:timers/promises'
import type { Context } from 'hono'

interface BunServer {
  timeout(request: Request, seconds: number): void
}

/** In milliseconds. Bun looks for idle connections every four seconds. */
const LONGEST_CUT = 10_000

/** Bun passes its server to `fetch`, and Hono makes that `c.env`. */
function bunServerOf({ env }: Context): BunServer | undefined {
  const server = env?.server ?? env
  return process.versions.bun && typeof server?.timeout === 'function' ? server : undefined
}

/** By default Bun cuts a connection that has been silent for ten seconds. */
export function allowSilence(c: Context, milliseconds: number): void {
  bunServerOf(c)?.timeout(c.req.raw, Math.ceil(milliseconds / 1000))
}

/**
 * Bun 1.3 ends the reply cleanly when its stream fails, so a part would pass for the whole. This stream keeps its
 * failure back until Bun has cut the connection as idle, which the client does notice.
 */
export function cutOnFailure(c: Context, stream: ReadableStream<Uint8Array>): ReadableStream<Uint8Array> {
  const server = bunServerOf(c)
  if (!server) return stream
  const reader = stream.getReader()
  const pull = async (controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
    const next = await reader.read().catch(async (error: unknown) => {
      server.timeout(c.req.raw, 1)
      await sleep(LONGEST_CUT, undefined, { signal: c.req.raw.signal }).catch(() => undefined)
      throw error
    })
    if (next.done) controller.close()
    else controller.enqueue(next.value)
  }
  // A stream that has failed rejects a cancellation, and Bun would leave that unhandled.
  const cancel = (): Promise<void> => reader.cancel().catch(() => undefined)
  return new ReadableStream({ pull, cancel }, { highWaterMark: 0 })
}
