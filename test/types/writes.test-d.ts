import { expectTypeOf, test } from 'vitest'
import { z } from 'zod'
import type { Item } from '../../src/index.js'
import { defineResource, type Handler } from '../../src/index.js'
import { handler, store, type users } from './shop.js'

type User = Item<typeof users>

test("an item is the schema's output and the system fields", () => {
  expectTypeOf<
    Pick<User, 'id' | 'created' | 'updated' | '_etag' | 'role' | 'age' | 'words'>
  >().toEqualTypeOf<{
    id: string
    created: Date
    updated: Date
    _etag: string
    role: 'admin' | 'member'
    age?: number | undefined
    words?: number | undefined
  }>()
})

test('results', async () => {
  expectTypeOf(await handler.insert({ name: 'Ada' })).toEqualTypeOf<User>()
  expectTypeOf(await handler.insertMany([{ name: 'Ada' }])).toEqualTypeOf<User[]>()
  expectTypeOf(await handler.get('a')).toEqualTypeOf<User | null>()
  expectTypeOf(await handler.getMany(['a'])).toEqualTypeOf<(User | null)[]>()
  expectTypeOf(await handler.update('a', {}, { ifMatch: 'tag' })).toEqualTypeOf<User>()
  expectTypeOf(await handler.replace('a', { name: 'Ada' }, { upsert: true })).toEqualTypeOf<User>()
  expectTypeOf(handler.delete('a')).resolves.toBeVoid()
  expectTypeOf(await handler.clear({ filter: {} })).toBeNumber()
})

test('a handler is found by name', async () => {
  const note = await store.handler('notes').insert({ id: 'a', text: '', other: 1 })
  expectTypeOf(note.text).toBeString()
  expectTypeOf(note.created).toEqualTypeOf<Date>()
  expectTypeOf(note.other).toBeUnknown()
  // @ts-expect-error no such resource
  store.handler('user')
})

test("insert and replace take the schema's input", () => {
  handler.insert({ id: 'a', name: 'Ada', words: 'two words' })
  // @ts-expect-error name is required
  handler.insert({ age: 1 })
  // @ts-expect-error the output of a transform is not its input
  handler.insert({ name: 'Ada', words: 2 })
  // @ts-expect-error not in the schema
  handler.insertMany([{ name: 'Ada', aeg: 1 }])
  // @ts-expect-error name is required
  handler.replace('a', { age: 1 })
  // @ts-expect-error this schema requires an id
  store.handler('notes').insert({ text: '' })
  store.handler('notes').replace('a', { text: '' })
  // @ts-expect-error a loose schema still requires its fields
  store.handler('notes').replace('a', { other: 1 })
})

test('patches', () => {
  store.handler('notes').update('a', { other: 1, $unset: ['another'] })
  handler.update('a', { name: undefined, born: null, $unset: ['age', 'address.floor', 'scores.go'] })
  handler.update('a', { $inc: { age: 1, credit: 1n, 'address.floor': -1, 'scores.go': 2 } })
  handler.update('a', (user) => ({ tags: [...user.tags, user.role], role: 'admin' }))
  handler.update('a', async (user) => ({ age: user.tags.length }))
  // @ts-expect-error not a role
  handler.update('a', { role: 'owner' })
  // @ts-expect-error not in the schema
  handler.update('a', { nane: 'Ada' })
  // @ts-expect-error a nested object is replaced whole
  handler.update('a', { address: { floor: 1 } })
  // @ts-expect-error not a number
  handler.update('a', { $inc: { name: 1 } })
  // @ts-expect-error a bigint cannot be added to a number
  handler.update('a', { $inc: { age: 1n } })
  // @ts-expect-error inside an array
  handler.update('a', { $inc: { 'phones.digits': 1 } })
  // @ts-expect-error not in the schema
  handler.update('a', { $unset: ['aeg'] })
  // @ts-expect-error the function's patch is checked too
  handler.update('a', (user) => ({ age: user.name }))
})

test('files are named by the definition', async () => {
  const albums = defineResource({ name: 'albums', schema: z.object({}), files: { cover: { maxBytes: 1 } } })
  const { files } = {} as Handler<typeof albums>
  expectTypeOf((await files.read('a', 'cover'))?.size).toEqualTypeOf<number | undefined>()
  expectTypeOf((await files.read('a', 'cover', { follow: true }))?.size).toEqualTypeOf<
    number | null | undefined
  >()
  // @ts-expect-error not declared
  files.delete('a', 'covre')
  // @ts-expect-error no files at all
  handler.files.read('a', 'cover')
})

test('a schema without fields still takes an id', async () => {
  const marks = defineResource({ name: 'marks', schema: z.object({}) })
  const handler = {} as Handler<typeof marks>
  const mark = await handler.insert({ id: 'a' })
  expectTypeOf(mark).toEqualTypeOf<{ id: string; created: Date; updated: Date; _etag: string }>()
  handler.replace('a', mark)
  handler.update('a', {})
  // @ts-expect-error not in the schema
  handler.insert({ name: 'Ada' })
})

test('patches and paths beside a z.json() field', () => {
  const logs = defineResource({ name: 'logs', schema: z.object({ n: z.int(), data: z.json() }) })
  const handler = {} as Handler<typeof logs>
  handler.update('a', { $inc: { n: 1, 'data.hits': 1 }, $unset: ['data.old'] })
  handler.find({ fields: ['data.hits'] }).then(({ items }) => items[0]?.data)
  handler.aggregate({ fields: ['n', 'data.hits'] }).then((rows) => rows[0]?.fields['data.hits'].sum)
})
