import { Hono } from 'hono'
import { openStore } from 'redis-resources'
import { keysRouter } from 'redis-resources/admin'
import { onTestFinished } from 'vitest'
import { users } from '../rest/api.js'

/** A store in the namespace `app`, with the gateway at /keys. `call` gives the status beside the reply. */
export async function gateway(redis, options = {}) {
  const store = await openStore({ redis, namespace: 'app', resources: [users] })
  onTestFinished(() => store.close())
  const router = keysRouter(store, { authorize: () => true, writable: true, onError() {}, ...options })
  const app = new Hono().route('/keys', router)
  async function call(method, path, form = undefined, headers = {}) {
    const body = form?.constructor === Object ? new URLSearchParams(form) : form
    const response = await app.request(`/keys${path}`, { method, body, headers })
    return { status: response.status, ...(await response.json()) }
  }
  /** Follows the cursor to the end, and gives what each page has under `part`. */
  async function pages(path, part = 'value') {
    const all = []
    for (let cursor = '0'; cursor !== null; ) {
      const { result, error } = await call('GET', `${path}${path.includes('?') ? '&' : '?'}cursor=${cursor}`)
      if (error) throw new Error(error)
      all.push(result[part])
      cursor = result.cursor
    }
    return all
  }
  return { store, app, call, pages, get: async (path) => (await call('GET', path)).result }
}
