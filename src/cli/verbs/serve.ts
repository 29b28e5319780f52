/** The verb `serve`. */

import { lookup } from 'node:dns/promises'
import { once } from 'node:events'
import type { ServerResponse } from 'node:http'
import { isIPv6 } from 'node:net'
import { getRequestListener } from '@hono/node-server'
import type { Hono } from 'hono'
import { EVENT_STREAM } from '../../rest/request/accept.js'
import { collectionsOf } from '../../store/internals.js'
import { EXIT, UsageError } from '../exit.js'
import { pluralize } from '../output/reporter.js'
import { isLoopback, isOwnHost } from '../serve/access.js'
import { createApp } from '../serve/app.js'
import { Listener } from '../serve/listener.js'
import { DATA_DIRECTORY } from '../store-opener.js'
import type { VerbContext } from '../verb.js'

interface Flags {
  readonly port: number
  readonly host: string
  readonly token?: string
}

const EVERY_ADDRESS: Partial<Record<string, string>> = { '0.0.0.0': '127.0.0.1', '::': '::1' }

const API_IS_OPEN =
  "The token guards only the admin page: the REST API is still open to anyone who can reach it, unless the config's bindings guard it."

async function resolveHost(host: string): Promise<string> {
  const found = host ? await lookup(host.replace(/^\[(.*)\]$/, '$1')).catch(() => undefined) : undefined
  if (found) return found.address
  throw new UsageError(`--host "${host}" is not an address or a known name; give one such as 127.0.0.1`)
}

function errorResponse(code: number, error: string, message: string): Response {
  return Response.json({ code, error, message }, { status: code })
}

function announce(context: VerbContext<Flags>, address: string, port: number, local: boolean): void {
  const shown = EVERY_ADDRESS[address] ?? address
  const url = `http://${isIPv6(shown) ? `[${shown}]` : shown}:${port}`
  const { restOptions, bindings, models } = context.config
  // A resource that is bound at /docs takes the page's place.
  const displaced = bindings ? 'docs' in bindings : models.some(({ name }) => name === 'docs')
  const docs = restOptions.openapi === false || displaced ? null : `${url}/docs`
  const admin = `${url}/admin`
  const lines = [
    `REST API    ${url}`,
    docs && `Its docs    ${docs}`,
    `Admin page  ${admin}`,
    local && `Data is in ${DATA_DIRECTORY}/.`,
  ]
  context.reporter.result({ url, docs, admin, host: address, port }, lines.filter(Boolean).join('\n'))
}

export async function runServe(context: VerbContext<Flags>): Promise<number> {
  const { flags, config, reporter, signal } = context
  const address = await resolveHost(flags.host)
  const exposed = !isLoopback(address)
  const { token } = flags
  // An empty token usually comes from a shell variable that is not set.
  if (token?.trim() === '') {
    throw new UsageError(
      'the token is empty; give --token or REDIS_RESOURCES_TOKEN a value, or leave both out for an open admin page on loopback',
    )
  }
  if (exposed && !token) {
    throw new UsageError(
      `other machines can reach ${flags.host}, so the admin page needs a token; set REDIS_RESOURCES_TOKEN, or give --token`,
    )
  }

  let app: Hono | undefined
  const listener: Listener = new Listener(
    getRequestListener(async (request, env) => {
      if (!exposed && !isOwnHost(env.incoming.headers.host, flags.host)) {
        return errorResponse(403, 'forbidden', 'this server answers only to localhost and loopback addresses')
      }
      const ready = app ?? (await started.catch(() => undefined))?.app
      if (!ready) return errorResponse(503, 'unavailable', 'the server could not start')
      const response = await ready.fetch(request, env)
      const endless = request.headers.get('Accept')?.includes(EVENT_STREAM)
      if (endless && response.headers.get('Content-Type') === EVENT_STREAM) {
        listener.markEndless(env.outgoing as ServerResponse)
      }
      return response
    }),
  )
  // The port is bound before the store opens, so that a second copy fails at once. Requests that arrive meanwhile wait.
  const started = listener.listen(address, flags.port).then(async (port) => {
    const opened = await context.open({ buildIndexes: config.buildIndexes })
    app = createApp(opened.store, config, token, (error) => reporter.failure(error))
    return { ...opened, port, app }
  })
  try {
    const { store, local, port } = await started
    if (exposed) reporter.message(`Listening on ${address} without TLS.`)
    if (token) reporter.message(API_IS_OPEN)
    announce(context, address, port, local)
    if (!signal.aborted) await once(signal, 'abort')
    const { inProgress } = listener
    if (inProgress > 0)
      reporter.message(`Finishing ${pluralize(inProgress, 'request')}. A second signal ends at once.`)
    for (const { feed } of collectionsOf(store).values()) feed.close()
    return EXIT.ok
  } finally {
    await listener.close()
  }
}
