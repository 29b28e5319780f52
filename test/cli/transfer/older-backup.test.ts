// @module-tag slow
import { expect, it } from 'vitest'
import { useProjects } from './project.js'

const { open } = useProjects()
const users = (more) =>
  `{ name: 'users', schema: z.object({ at: z.object({ price: z.number().transform((n) => n * 100), ${more} }) }) }`

it('gives the items of a backup the nested defaults that the schema has gained since', async () => {
  const old = await open([users('')])
  await old.users.insert({ id: 'u', at: { price: 2 } })
  const next = await open([users('tags: z.array(z.string()).default([])')])
  await next.load('users', (await old.run(['export', 'users'])).stdout)
  expect((await next.users.get('u')).at).toEqual({ price: 200, tags: [] })
})
