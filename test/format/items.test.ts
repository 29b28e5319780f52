/** The hash of an item. */
import { expect, it } from 'vitest'
import { users } from '../handler/users.js'
import { task, tasks } from '../store/tasks.js'
import { useSpaces } from '../support/space.js'
import { idAt } from '../support/store.js'

const { redis, open } = useSpaces()

it('stores a hash of JSON text', async () => {
  const { users: handler, namespace } = await open([users])
  await handler.insert({ id: 'ada', name: 'Ada', age: 36, address: { city: 'London' } })
  const hash = await redis.client.hgetall(`{${namespace}}:users:i:ada`)
  expect(hash).toMatchObject({ name: '"Ada"', age: '36', address: '{"city":"London"}', tags: '[]' })
})

it('keeps `updated` from running backwards when another writer has a faster clock', async () => {
  const { tasks: handler, namespace } = await open([tasks])
  const { created } = await handler.insert(task(1))
  const future = created.getTime() + 3_600_000
  await redis.client.hset(
    `{${namespace}}:tasks:i:${idAt(1)}`,
    '$meta',
    `[${created.getTime()},${future},"x"]`,
  )
  expect(await handler.update(idAt(1), { tries: 5 })).toMatchObject({ created, updated: new Date(future) })
})
