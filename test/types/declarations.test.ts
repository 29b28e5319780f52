// @module-tag slow
import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, it, onTestFinished } from 'vitest'
import { ROOT } from '../support/checkout.js'
import { scratchFolder, tsc } from '../support/compiler.js'

// A spread makes the compiler spell out every member, and so name each type in their signatures.
const LIBRARY = `import { defineResource, type Handler, openStore, type Resource, type ResourceError } from 'redis-resources'
import { adminRouter, keysRouter } from 'redis-resources/admin'
import { startLocalRedis } from 'redis-resources/local'
import { restRouter } from 'redis-resources/rest'
import { z } from 'zod'

export const users = defineResource({
  name: 'users',
  schema: z.object({ role: z.enum(['admin', 'member']), age: z.int(), address: z.object({ city: z.string() }) }),
  filterable: ['role'],
  files: { avatar: { maxBytes: 100 } },
})
export const redis = await startLocalRedis()
export const store = await openStore({ redis: redis.url, namespace: 'app', resources: [users] })
export const handler = store.handler('users')

export const spread = [{ ...users }, { ...redis }, { ...handler }, { ...handler.files }] as const
export const methods = [store.handler, store.transaction, store.check, store.health, store.close] as const
export const drafts = await store.transaction((tx) => [tx, tx.handler('users'), { ...tx.handler('users') }] as const)
export const results = [
  { ...(await handler.find({ fields: ['address.city'], total: true })) },
  { ...(await handler.aggregate({ groupBy: 'role', fields: ['age'] }))[0] },
  { ...(await handler.explain()) },
  { ...(await handler.files.read('a', 'avatar')) },
  { ...(await handler.watch().next()).value },
  { ...(await store.check()) },
  { ...(await store.health()) },
] as const
export const routers = [restRouter(store, { users: {} }), adminRouter(store, { authorize: () => true })]
export const factories = { defineResource, openStore, startLocalRedis, restRouter, adminRouter, keysRouter }
export const detailsOf = (error: ResourceError) => ({ ...error })
export const firstOf = <R extends Resource>(of: Handler<R>) => [of.findOne(), of.files] as const
`

it('lets a program that emits declarations export what it infers from the package', () => {
  const { dir, remove } = scratchFolder()
  onTestFinished(remove)
  const project = join(dir, 'project')
  const installed = join(project, 'node_modules/redis-resources')
  mkdirSync(installed, { recursive: true })
  copyFileSync(join(ROOT, 'package.json'), join(installed, 'package.json'))
  expect(tsc(ROOT, '--emitDeclarationOnly', '--outDir', join(installed, 'dist'))).toBe('')
  writeFileSync(join(project, 'library.mts'), LIBRARY)
  const flags = '--strict --module nodenext --types node --skipLibCheck --declaration --emitDeclarationOnly'
  expect(tsc(project, ...flags.split(' '), 'library.mts')).toBe('')
})
