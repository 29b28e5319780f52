import { expectTypeOf, it } from 'vitest'
import { z } from 'zod'
import {
  defineResource,
  type ItemCalls,
  openStore,
  type Resource,
  type Store,
  type Transaction,
} from '../../src/index.js'

const users = defineResource({
  name: 'users',
  schema: z.object({ name: z.string() }),
  changes: { maxLength: 9 },
})
const schema = z.object({ author: z.string(), likes: z.int() })
const posts = defineResource({ name: 'posts', schema, references: { author: { to: 'users' } } })
const store = await openStore({ redis: '', namespace: 'app', resources: [users, posts] })

it('makes a reference filterable, and takes only text paths', () => {
  store.handler('posts').count({ author: 'ada' })
  // @ts-expect-error
  store.handler('posts').count({ likes: 1 })
  // @ts-expect-error
  defineResource({ name: 'posts', schema, references: { likes: { to: 'users' } } })
})

it('lets one helper take the handler of a store or of a transaction, for its resource alone', () => {
  expectTypeOf(store.handler('posts')).toExtend<ItemCalls<typeof posts>>()
  store.transaction((tx) => {
    expectTypeOf(tx.handler('posts')).toEqualTypeOf<ItemCalls<typeof posts>>()
    expectTypeOf(tx.handler('users')).not.toExtend<ItemCalls<typeof posts>>()
  })
})

it('types transactions and changes', async () => {
  const likes = await store.transaction(async (tx) => {
    // @ts-expect-error
    tx.handler('posts').find()
    return (await tx.handler('posts').insert({ author: 'ada', likes: 0 }, { ttl: 1 })).likes
  })
  expectTypeOf(likes).toEqualTypeOf<number>()
  for await (const { item } of store.handler('users').watch()) expectTypeOf(item.name).toEqualTypeOf<string>()
})

it('lets any store be passed as a Store', () => {
  expectTypeOf(store).toExtend<Store>()
})

it('lets a store stand in for one of fewer resources, and no other', async () => {
  const one = await openStore({ redis: '', namespace: 'app', resources: [users] })
  const take = <R extends Resource>(given: Store<R>) => given
  take<typeof users>(store)
  const work = (tx: Transaction<typeof posts>) => tx.handler('posts').get('a')
  store.transaction(work)
  // @ts-expect-error it has no posts
  take<typeof users | typeof posts>(one)
  // @ts-expect-error it has no posts
  take<typeof posts>(one)
  const others = defineResource({ name: 'users', schema })
  // @ts-expect-error its users are of another schema
  take<typeof others>(store)
})
