import { once } from 'node:events'
import type { Server } from 'node:http'
import type { AddressInfo } from 'node:net'
import { serve } from '@hono/node-server'
import { Hono } from 'hono'
import { openStore, type Resource } from 'redis-resources'
import { type AdminOptions, adminRouter } from 'redis-resources/admin'
import { onTestFinished } from 'vitest'
import { clientOf } from '../rest/api.js'
import type { TestRedis } from '../support/server.js'

/** Serves an empty store at /admin. `send` and `get` take paths below /admin/api. */
export async function admin<R extends Resource>(
  redis: TestRedis,
  resources: R[],
  options: Partial<AdminOptions> = {},
) {
  const namespace = await redis.namespace()
  const store = await openStore({ redis: redis.target(), namespace, resources })
  onTestFinished(() => store.close())
  const app = new Hono().route('/admin', adminRouter(store, { authorize: () => true, ...options }))
  const send: ReturnType<typeof clientOf> = (method, path, ...rest) =>
    clientOf(app)(method, `/admin/api/${path}`, ...rest)
  const get = (path: string, parameters: Record<string, unknown> = {}) => {
    const texts = Object.entries(parameters).map(([name, value]) => [
      name,
      typeof value === 'string' ? value : JSON.stringify(value),
    ])
    return send('GET', `${path}?${new URLSearchParams(Object.fromEntries(texts))}`)
  }
  return { store, app, send, get, namespace }
}

/** The address of the API on a loopback server that ends with the test. */
export async function listening(app: Hono): Promise<string> {
  const server = serve({
    fetch: app.fetch,
    hostname: '127.0.0.1',
    port: 0,
    overrideGlobalObjects: false,
  }) as Server
  onTestFinished(() => void server.close().closeAllConnections())
  await once(server, 'listening')
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}/admin/api`
}
