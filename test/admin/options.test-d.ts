import type { Context, Hono } from 'hono'
import { expectTypeOf, it } from 'vitest'
import { adminRouter, keysRouter } from '../../src/admin/index.js'
import type { Store } from '../../src/index.js'

type Env = { Variables: { role: 'admin' | 'member' } }
const store = {} as Store

it('takes any variable, unless the router or the context is declared', () => {
  const app = {} as Hono<Env>
  app.route('/a', adminRouter(store, { authorize: (c) => c.get('user').isAdmin }))
  app.route('/k', keysRouter(store, { authorize: (c: Context<Env>) => c.get('role') === 'admin' }))
  // @ts-expect-error not a role
  const declared: Hono<Env> = adminRouter(store, { authorize: (c) => c.get('role') === 'root' })
  expectTypeOf(declared).toEqualTypeOf<Hono<Env>>()
})
