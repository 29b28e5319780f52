/** The names that the manual's code takes for granted. A page that declares one itself gets its own. */
import type { Express } from 'express'
import type * as hono from 'hono'
import type * as ioredis from 'ioredis'
import type * as library from 'redis-resources'
import type * as admin from 'redis-resources/admin'
import type * as local from 'redis-resources/local'
import type * as rest from 'redis-resources/rest'
import type * as zod from 'zod'

declare global {
  const z: typeof zod.z
  const defineResource: typeof library.defineResource
  const openStore: typeof library.openStore
  const ResourceError: typeof library.ResourceError
  const restRouter: typeof rest.restRouter
  const adminRouter: typeof admin.adminRouter
  const keysRouter: typeof admin.keysRouter
  const startLocalRedis: typeof local.startLocalRedis
  const Redis: typeof ioredis.Redis
  const Cluster: typeof ioredis.Cluster
  type Hono<E extends hono.Env> = hono.Hono<E>

  const users: typeof all.users
  const resources: Resources[]
  const store: library.Store<Resources>
  const handler: library.Handler<typeof all.users>
  const app: hono.Hono<{ Variables: { tenant: string; user: { role: string } | undefined } }>
  const router: hono.Hono
  const expressApp: Express
  const id: string
  const from: string
  const to: string
  const amount: number
  const png: Uint8Array<ArrayBuffer>
}

const all = {
  users: defineResource({
    name: 'users',
    schema: z.object({
      name: z.string(),
      email: z.email(),
      age: z.int().optional(),
      role: z.enum(['admin', 'member']).default('member'),
      address: z.object({ city: z.string() }).optional(),
      tags: z.array(z.string()).default([]),
      phones: z.array(z.object({ kind: z.string().optional(), country: z.string() })).optional(),
      logins: z.int().optional(),
    }),
    filterable: ['role', 'age', 'email', 'address.city', 'tags', 'phones.kind', 'phones.country'],
    sortable: ['name', 'age', 'created'],
    files: { avatar: { maxBytes: 1000 } },
  }),
  posts: defineResource({
    name: 'posts',
    schema: z.object({ author: z.string(), tenant: z.string(), owner: z.string(), thumb: z.string() }),
    filterable: ['author', 'tenant'],
  }),
  comments: defineResource({
    name: 'comments',
    schema: z.object({ post: z.string() }),
    filterable: ['post'],
  }),
  accounts: defineResource({ name: 'accounts', schema: z.object({ balance: z.number() }) }),
  transfers: defineResource({
    name: 'transfers',
    schema: z.object({ from: z.string(), to: z.string(), amount: z.number() }),
  }),
}
type Resources = (typeof all)[keyof typeof all]
