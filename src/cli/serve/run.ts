import { lookup } from 'node:dns/promises'
import { once } from 'node:events'
import type { ServerResponse } from 'node:http'
import { isIPv6 } from 'node:net'
import { getRequestListener } from '@hono/node-server'
import type { Hono } from 'hono'
import { EVENT_STREAM } from '../../rest/request/accept.js'
import { collectionsOf } from '../../store/internals.js'
import { EXIT, UsageError } from '../exit.js'
import { counted } from '../output/counted.js'
import type { Job } from '../verb.js'
import { DATA_DIRECTORY } from '../workbench.js'
import { isLoopback, isOwnHost } from './access.js'
import { appOf } from './app.js'
import { Listener } from './listener.js'

interface Flags {
  readonly port: number
  readonly host: string
  readonly token?: string
}

const EVERY_ADDRESS: Partial<Record<string, string>> = { '0.0.0.0': '127.0.0.1', '::': '::1' }

const API_IS_OPEN =
  "The token guards only the admin page: the REST API is still open to anyone who can reach it, unless the config's bindings guard it."

async function addressOf(host: string): Promise<string> {
  const found = host ? await lookup(host.replace(/^\[(.*)\]$/, '$1')).catch(() => undefined) : undefined
  if (found) return found.address
  throw new UsageError(`--host "${host}" is not an address or a known name; give one such as 127.0.0.1`)
}

function refusal(code: number, error: string, message: string): Response {
  return Response.json({ code, error, message }, { status: code })
}

function announce({ config, reporter }: Job<Flags>, address: string, port: number, local: boolean): void {
  const shown = EVERY_ADDRESS[address] ?? address
  const url = `http://${isIPv6(shown) ? `[${shown}]` : shown}:${port}`
  const { restOptions, bindings, models } = config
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
  reporter.result({ url, docs, admin, host: address, port }, lines.filter(Boolean).join('\n'))
}

export async function run(job: Job<Flags>): Promise<number> {
  const { flags, config, reporter, signal } = job
  const address = await addressOf(flags.host)
  const exposed = !isLoopback(address)
  const { token } = flags
  // Most often a variable that was meant to hold the token and is not set.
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
        return refusal(403, 'forbidden', 'this server answers only to localhost and loopback addresses')
      }
      const ready = app ?? (await started.catch(() => undefined))?.app
      if (!ready) return refusal(503, 'unavailable', 'the server could not start')
      const response = await ready.fetch(request, env)
      const endless = request.headers.get('Accept')?.includes(EVENT_STREAM)
      if (endless && response.headers.get('Content-Type') === EVENT_STREAM) {
        listener.markEndless(env.outgoing as ServerResponse)
      }
      return response
    }),
  )
  // The port comes first, so that a second copy fails at once. Requests that arrive meanwhile wait.
  const started = listener.listen(address, flags.port).then(async (port) => {
    const opened = await job.open({ buildIndexes: config.buildIndexes })
    app = appOf(opened.store, config, token, (error) => reporter.failure(error))
    return { ...opened, port, app }
  })
  try {
    const { store, local, port } = await started
    if (exposed) reporter.message(`Listening on ${address} without TLS.`)
    if (token) reporter.message(API_IS_OPEN)
    announce(job, address, port, local)
    if (!signal.aborted) await once(signal, 'abort')
    const { underWay } = listener
    if (underWay > 0)
      reporter.message(`Finishing ${counted(underWay, 'request')}. A second signal ends at once.`)
    for (const { feed } of collectionsOf(store).values()) feed.close()
    return EXIT.ok
  } finally {
    await listener.close()
  }
}
