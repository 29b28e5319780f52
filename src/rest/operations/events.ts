/** GET of a collection, answered with its change feed as server-sent events. */

import type { Context } from 'hono'
import { type SSEStreamingApi, streamSSE } from 'hono/streaming'
import { toWire } from '../../codec/wire.js'
import { hasCode, refuseQuery } from '../../errors.js'
import { allowSilence } from '../../http/bun-server.js'
import { HttpError, lateFailure } from '../../http/failures.js'
import { single } from '../../http/parameters.js'
import type { Operation } from '../../http/router.js'
import { type ChangeStream, checkViewOfChanges } from '../../service/read/changes.js'
import { FIELDS_LIMITS } from '../limits.js'
import type { RestSettings } from '../options.js'
import { EVENT_STREAM } from '../request/accept.js'
import { requestQueryOf } from '../request/queries.js'
import type { RestRequest } from '../request/rest-request.js'

/** In milliseconds. Proxies commonly cut a connection after 30 seconds of silence or more. */
const HEARTBEAT_INTERVAL = 15_000
const HEARTBEAT = ':\n\n'
const RESUME_HEADER = 'Last-Event-ID'

/** `no-transform`, and the header that nginx reads, keep a proxy or a compressor from holding events back. */
const HEADERS = {
  'Content-Type': EVENT_STREAM,
  'Cache-Control': 'private, no-cache, no-transform',
  'X-Accel-Buffering': 'no',
}

/** It asks for a change only when the client has taken the last one, so nothing piles up. */
async function send(stream: SSEStreamingApi, { start, changes, passed }: ChangeStream): Promise<void> {
  // An id without data is no event, and still gives the client a place to resume from.
  await stream.write(`id: ${start}\n\n`)
  // This one waits for a reader, so a response that middleware throws away never becomes a listener.
  await stream.write(HEARTBEAT)
  let unsent = 0
  async function counted(write: Promise<unknown>): Promise<void> {
    unsent++
    await write
    unsent--
  }
  const heartbeat = setInterval(() => {
    // Otherwise the cursor of a client with few events would expire although it has missed none.
    const cursor = passed()
    if (unsent === 0) void counted(stream.write(cursor ? `id: ${cursor}\n\n` : HEARTBEAT))
  }, HEARTBEAT_INTERVAL).unref()
  try {
    for await (const change of changes) {
      await counted(stream.writeSSE({ id: change.cursor, event: change.type, data: toWire(change) }))
    }
  } finally {
    clearInterval(heartbeat)
  }
}

function eventsReply(c: Context, settings: RestSettings, events: ChangeStream): Response {
  if (c.req.method === 'HEAD') return c.body(null, 200, HEADERS)
  allowSilence(c, 2 * HEARTBEAT_INTERVAL)
  const { signal } = c.req.raw
  const response = streamSSE(c, async (stream) => {
    stream.onAbort(events.stop)
    if (signal.aborted) return
    signal.addEventListener('abort', () => stream.abort(), { once: true })
    try {
      await send(stream, events)
    } catch (error) {
      await stream.writeSSE({ event: 'error', data: toWire(lateFailure(c, error, settings)) })
    }
  })
  // How the body is framed is the server's business, and HTTP/2 forbids these two.
  for (const name of ['Connection', 'Transfer-Encoding']) c.header(name, undefined)
  // Once middleware has touched the response, what is set on the context outranks the response's own headers.
  for (const [name, value] of Object.entries(HEADERS)) c.header(name, value)
  return c.body(response.body as ReadableStream, 200)
}

function checkOffered({ endpoint, view }: RestRequest): void {
  const { name, feedLength } = endpoint.model
  if (!feedLength) {
    const remedy = 'accept application/json, or define it with changes: { maxLength }'
    throw new HttpError(406, 'unsupported', `${name} has no change feed; ${remedy}`)
  }
  checkViewOfChanges(view)
}

async function listen(request: RestRequest): Promise<Response> {
  checkOffered(request)
  const { c, settings, parameters, view, handler } = request
  // The header outranks `after`, because a browser that reconnects sends it to the URL that it began with.
  const resumed = c.req.header(RESUME_HEADER)
  const after = resumed || single(parameters, 'after')
  const embedding = view && { view, limits: FIELDS_LIMITS }
  const query = { ...requestQueryOf(request), after }
  const stream = await handler.watch(query, embedding).catch((error: unknown) => {
    if (!hasCode(error, 'invalid_query') || !error.issues?.after) throw error
    return refuseQuery(resumed ? RESUME_HEADER : 'after', 'is not the id of an event; pass one unchanged')
  })
  return eventsReply(c, settings, stream)
}

export const EVENTS: Operation<RestRequest> = { parameters: ['filter', 'after', 'fields'], run: listen }
