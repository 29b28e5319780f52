import { expect, test } from 'vitest'
import { expectIssue, names, users } from '../rest/api.js'
import { useRedis } from '../support/server.js'
import { admin } from './api.js'

const redis = useRedis()

test('every route with a filter refuses a value that its field cannot hold', async () => {
  const { get, store } = await admin(redis, [users])
  await store.handler('users').insert({ name: 'Ann', role: 'admin' })
  const filter = { role_nin: 'admin,member' }
  const routes = {
    users: {},
    '_explain/users': {},
    '_facets/users': { by: 'age' },
    '_export/users': { format: 'csv' },
  }
  for (const [path, others] of Object.entries(routes)) {
    expectIssue(await get(path, { filter, ...others }), 'filter', /^role: cannot hold .* as an array/)
  }
  expect(names(await get('users', { filter: { role_nin: ['member'] } }))).toEqual(['Ann'])
  expect(names(await get('users', { filter: { email: 'half-typed' } }))).toEqual([])
})
