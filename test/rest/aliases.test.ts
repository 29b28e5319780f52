import { expect, test } from 'vitest'
import { useRedis } from '../support/server.js'
import { names, serve, users } from './api.js'

const redis = useRedis()

test("an alias's filter has the values that it holds at each request", async () => {
  const featured = ['Ann']
  let since = new Date('1980-01-01')
  const born = {
    get $gte() {
      return since
    },
  }
  const aliases = { featured: { filter: { name: { $in: featured } } }, young: { filter: { born } } }
  const { send, store } = await serve(redis.url, users, { aliases })
  await store.handler('users').insertMany([
    { name: 'Ann', born: new Date('1990-01-01') },
    { name: 'Bob', born: new Date('2000-01-01') },
  ])
  expect(names(await send('GET', '/users/featured'))).toEqual(['Ann'])
  expect(names(await send('GET', '/users/young?sort=name'))).toEqual(['Ann', 'Bob'])

  featured[0] = 'Bob'
  since = new Date('1995-01-01')
  expect(names(await send('GET', '/users/featured'))).toEqual(['Bob'])
  expect(names(await send('GET', '/users/young?sort=name'))).toEqual(['Bob'])
})
