import { createRequire } from 'node:module'
import { Hono } from 'hono'
import { HTTPException as OurHTTPException } from 'hono/http-exception'
import { beforeEach, describe, expect, it } from 'vitest'
import { adminRouter, keysRouter } from '../../src/admin/index.js'
import { NotSentError } from '../../src/errors.js'
import { ResourceError } from '../../src/index.js'
import { restRouter } from '../../src/rest/index.js'
import { openShop } from '../faults/shop.js'
import { useRedis } from '../support/server.js'
import { listen } from './event-client.js'

const redis = useRedis()
beforeEach(() => redis.client.flushall())

const require = createRequire(import.meta.url)
const { HTTPException } = require('hono/http-exception')
const quiet = { onError: () => {} }

const failing = (error) => () => Promise.reject(error)
const ROUTES = [
  ['a hook', (store, fail) => restRouter(store, { notes: { hooks: { afterFind: fail } } }, quiet), '/notes'],
  ['a scope', (store, fail) => restRouter(store, { notes: { scope: fail } }, quiet), '/notes'],
  ["the admin's authorize", (store, authorize) => adminRouter(store, { authorize, ...quiet }), '/api/notes'],
  ["the keys router's authorize", (store, authorize) => keysRouter(store, { authorize, ...quiet }), '/0/a'],
]

async function statusOf(routerOf, path, error, App = Hono) {
  const { store, notes } = await openShop(redis.url)
  await notes.insert({})
  return (await new App().route('/', routerOf(store, failing(error))).request(path)).status
}

describe('an HTTPException from a CommonJS application', () => {
  it.each(ROUTES)('keeps its status when %s throws it', async (_, routerOf, path) => {
    expect(HTTPException).not.toBe(OurHTTPException)
    expect(await statusOf(routerOf, path, new HTTPException(402), require('hono').Hono)).toBe(402)
  })

  it('ends an event stream with its status', async () => {
    const { store, accounts } = await openShop(redis.url)
    const afterFind = failing(new HTTPException(401, { message: 'expired' }))
    const listener = await listen(restRouter(store, { accounts: { hooks: { afterFind } } }), '/accounts')
    await accounts.insert({})
    expect((await listener.next()).data).toEqual({ code: 401, error: 'refused', message: 'expired' })
  })

  it('is not confused with an error that only has a status', async () => {
    const [, routerOf, path] = ROUTES[0]
    expect(await statusOf(routerOf, path, Object.assign(new Error('upstream'), { status: 402 }))).toBe(500)
  })
})

describe('a ResourceError from a second copy of this package', () => {
  async function foreign(code) {
    const copy = await import('../../src/errors.js?copy')
    expect(copy.ResourceError).not.toBe(ResourceError)
    return new copy.ResourceError(code, 'no')
  }

  it.each(ROUTES)('keeps its status when %s throws it', async (_, routerOf, path) => {
    expect(await statusOf(routerOf, path, await foreign('forbidden'))).toBe(403)
  })

  it('is a 500 if only a later version has its code', async () => {
    const [, routerOf, path] = ROUTES[0]
    expect(await statusOf(routerOf, path, await foreign('newer'))).toBe(500)
  })

  it('passes instanceof, but not for a subclass', async () => {
    const error = await foreign('timeout')
    expect([error instanceof ResourceError, error instanceof NotSentError]).toEqual([true, false])
    for (const other of [null, 'text', Object.assign(new Error(), { name: 'ResourceError' })])
      expect(other instanceof ResourceError).toBe(false)
  })
})
