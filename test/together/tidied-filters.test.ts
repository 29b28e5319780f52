/** A filter also matches what the schema would store for its text. */
import { defineResource } from 'redis-resources'
import { expect, it } from 'vitest'
import { z } from 'zod'
import { ALL_MODES, ids, serve } from '../rest/api.js'
import { idsOf, useStores } from '../support/store.js'

const { open, redis } = useStores()

const people = defineResource({
  name: 'people',
  schema: z.object({
    email: z.string().trim().toLowerCase().pipe(z.email()).or(z.literal('')),
    code: z.string().toUpperCase().optional(),
    name: z.string().normalize().trim().optional(),
    tags: z.array(z.string().toLowerCase()).default([]),
    phones: z.array(z.object({ kind: z.string().trim() })).default([]),
    role: z
      .string()
      .toLowerCase()
      .pipe(z.enum(['admin', 'member']))
      .optional(),
  }),
  filterable: ['email', 'code', 'name', 'tags', 'phones.kind', 'role'],
  changes: { maxLength: 100 },
})
const EMAIL = ' Ada@Example.com '
const ADA = {
  id: 'ada',
  email: EMAIL,
  code: 'no',
  name: 'Ade\u0301 L ',
  tags: ['Math', 'ΟΔΟΣΑ'],
  phones: [{ kind: ' work' }],
  role: 'Admin',
}
const BOB = { id: 'bob', email: 'bob@example.com', name: 'Adéle' }

it.each([
  [{ email: EMAIL }, 'ada'],
  [{ email: 'ada@example.com' }, 'ada'],
  [{ email: { $in: [EMAIL, 'BOB@example.com'] } }, 'ada bob'],
  [{ email: { $ne: EMAIL } }, 'bob'],
  [{ email: { $nin: [EMAIL] } }, 'bob'],
  [{ $nor: [{ email: EMAIL }] }, 'bob'],
  [{ email: { $not: { $eq: EMAIL } } }, 'bob'],
  [{ code: 'no' }, 'ada'],
  [{ name: ADA.name }, 'ada'],
  [{ role: 'Admin' }, 'ada'],
  [{ tags: 'Math' }, 'ada'],
  [{ tags: ADA.tags }, 'ada'],
  [{ tags: { $all: ADA.tags } }, 'ada'],
  [{ tags: { $elemMatch: { $eq: 'Math' } } }, 'ada'],
  [{ phones: { $elemMatch: { kind: ' work' } } }, 'ada'],
  [{ email: { $prefix: ' Ada@' } }, 'ada'],
  [{ tags: { $prefix: 'ΟΔΟΣ' } }, 'ada'],
  [{ name: { $prefix: 'Ade\u0301 ' } }, 'ada'],
  [{ name: { $prefix: ' ' } }, ''],
  [{ email: { $regex: 'Ada' } }, ''],
  [{ email: { $lt: 'B' } }, ''],
])('%j matches "%s"', async (filter, expected) => {
  const { handler } = await open(people)
  await handler.insertMany([ADA, BOB])
  expect(idsOf(await handler.find({ filter: filter as never })).join(' ')).toBe(expected)
})

it('still finds the text as it is given, in items of an earlier schema', async () => {
  const define = (email: z.ZodString) =>
    defineResource({ name: 'people', schema: z.object({ email }), filterable: ['email'] })
  const { handler: old, reopen } = await open(define(z.string()))
  await old.insert({ id: 'old', email: 'Ada' })
  const handler = await reopen(define(z.string().toLowerCase()))
  await handler.insert({ id: 'new', email: 'Ada' })
  expect(idsOf(await handler.find({ filter: { email: 'Ada' } }))).toEqual(['new', 'old'])
})

it.each([
  [
    'an overwrite of its own',
    z.string().overwrite((text) => text.replace(/^re:/, '')),
    ['re:re:a', 'a'],
    're:a',
  ],
  [
    'a transform after the tidying',
    z
      .string()
      .toLowerCase()
      .transform((text) => text.replace('x', 'A')),
    ['x', 'a'],
    'A',
  ],
  [
    'a union that keeps one text as it is',
    z.union([z.literal('ALL'), z.string().toLowerCase()]),
    ['ALL', 'All'],
    'ALL',
  ],
])('matches no other item under %s', async (_, text, inputs, operand) => {
  const { handler } = await open(
    defineResource({ name: 'notes', schema: z.object({ text }), filterable: ['text'] }),
  )
  await handler.insertMany(inputs.map((input, i) => ({ id: `${i}`, text: input })))
  expect(idsOf(await handler.find({ filter: { text: operand } }))).toEqual(['0'])
})

it('holds for a listener, and for a list and a clear over HTTP', async () => {
  const { send, store } = await serve(redis.url, people, { modes: ALL_MODES })
  const changes = store.handler('people').watch({ filter: { email: EMAIL } })
  const first = changes.next()
  await store.handler('people').insertMany([BOB, ADA])
  expect((await first).value).toMatchObject({ id: 'ada' })
  await changes.return?.()
  expect(ids(await send('GET', '/people?email=Ada@Example.com'))).toEqual(['ada'])
  await send('DELETE', '/people?email[ne]=Ada@Example.com')
  expect(ids(await send('GET', '/people'))).toEqual(['ada'])
})

it('does not widen a scope to the items of a similar name', async () => {
  const { send, store } = await serve(redis.url, people, {
    scope: (c) => ({ email: c.req.header('User') ?? '' }),
  })
  await store.handler('people').insert(ADA)
  const as = (User: string, path: string) => send('GET', path, undefined, { User })
  expect(ids(await as('ada@example.com', '/people?code=no'))).toEqual(['ada'])
  expect(ids(await as('Ada@example.com', '/people'))).toEqual([])
  expect((await as('Ada@example.com', '/people/ada')).status).toBe(404)
})

it.each([
  ['a slug of which nothing is left', z.string().slugify(), '日本語', '中文'],
  ['a slug that loses its meaning', z.string().slugify(), 'C++', 'C#'],
  ['spaces', z.string().trim(), '', ' '],
])('clears no unrelated item for %s', async (_, text, stored, operand) => {
  const { handler } = await open(
    defineResource({ name: 'notes', schema: z.object({ text }), filterable: ['text'] }),
  )
  const item = await handler.insert({ text: stored })
  expect(await handler.clear({ filter: { text: operand } })).toBe(0)
  expect(await handler.clear({ filter: { text: { $in: [operand, 'other'] } } })).toBe(0)
  expect(await handler.clear({ filter: { text: item.text } })).toBe(1)
})
