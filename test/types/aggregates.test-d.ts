import { expectTypeOf, test } from 'vitest'
import { z } from 'zod'
import { defineResource, type Handler } from '../../src/index.js'
import { handler } from './shop.js'

test('the rows of an aggregate follow its paths', async () => {
  const rows = await handler.aggregate({ groupBy: 'role', fields: ['age', 'credit'] })
  expectTypeOf(rows[0]?.value).toEqualTypeOf<'admin' | 'member' | null | undefined>()
  expectTypeOf(rows[0]?.fields.age.sum).toEqualTypeOf<number | undefined>()
  expectTypeOf(rows[0]?.fields.credit.max).toEqualTypeOf<bigint | null | undefined>()
  expectTypeOf((await handler.aggregate({ groupBy: 'tags' }))[0]?.value).toEqualTypeOf<
    string | null | undefined
  >()
  expectTypeOf((await handler.aggregate())[0]?.value).toEqualTypeOf<null | undefined>()
  // @ts-expect-error not asked for
  rows[0]?.fields.words
  // @ts-expect-error not filterable
  handler.aggregate({ groupBy: 'address.floor' })
  // @ts-expect-error not a number
  handler.aggregate({ fields: ['name'] })
})

test('only a resource with searchable text takes $text', () => {
  const schema = z.object({ title: z.string(), pages: z.int() })
  const books = defineResource({ name: 'books', schema, searchable: ['title'] })
  const searching = {} as Handler<typeof books>
  searching.count({ $or: [{ $text: 'a' }, { id: 'a' }] })
  // @ts-expect-error not words
  searching.count({ $text: 5 })
  // @ts-expect-error nothing is searchable
  handler.count({ $text: 'a' })
  // @ts-expect-error not text
  defineResource({ name: 'books', schema, searchable: ['pages'] })
})
