import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { getRequestListener } from '@hono/node-server'
import type { Hono } from 'hono'
import { onTestFinished } from 'vitest'

/** Serves an app on loopback until the test ends. `stop` and `start` stage an outage. */
export async function serve(app: Pick<Hono, 'fetch'>) {
  const server = createServer(getRequestListener(app.fetch, { overrideGlobalObjects: false }))
  let port = 0

  async function start() {
    await once(server.listen(port, '127.0.0.1'), 'listening')
    port = (server.address() as AddressInfo).port
  }

  function stop() {
    server.close()
    server.closeAllConnections()
  }

  await start()
  onTestFinished(stop)
  return { origin: `http://127.0.0.1:${port}`, start, stop }
}
