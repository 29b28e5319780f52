/** A patched item satisfies its schema, however the schema is built. */
import { expect, test } from 'vitest'
import { z } from 'zod'
import { defineResource } from '../../src/index.js'
import { useStores } from '../support/store.js'

const { open, expectRefused } = useStores()

async function stored(schema: z.ZodType<object, object>, data: object) {
  const { handler } = await open(defineResource({ name: 'r', schema }))
  await handler.insert({ id: 'a', ...data })
  const update = (patch: object) => handler.update('a', patch)
  const refuses = (patch: object, path: string, remedy: RegExp) =>
    expectRefused(() => update(patch), 'invalid_item', path, remedy)
  return { update, refuses }
}

const span = z.object({ low: z.int(), high: z.int() })
const ordered = ({ low, high }: z.infer<typeof span>) => low < high
const TOO_LOW = { path: ['high'], error: 'too low' }

test('transforms run once, on the given fields only', async () => {
  const shout = z.string().transform((text) => `${text}!`)
  const schema = z.object({ a: shout, b: shout, box: z.object({ c: shout, n: z.int() }) })
  const { update } = await stored(schema, { a: 'a', b: 'b', box: { c: 'c', n: 0 } })
  expect(await update({ b: 'x', $inc: { 'box.n': 1 } })).toMatchObject({
    a: 'a!',
    b: 'x!',
    box: { c: 'c!', n: 1 },
  })
})

test('a function that spreads the item runs no transform twice', async () => {
  const schema = z.object({ a: z.string().transform((text) => `${text}!`), n: z.int() })
  const { update } = await stored(schema, { a: 'a', n: 0 })
  expect(await update((item: object) => ({ ...item, n: 1 }))).toMatchObject({ a: 'a!', n: 1 })
})

test.each([
  ['an object', span.refine(ordered, TOO_LOW)],
  ['a read-only object', span.readonly().refine(ordered, TOO_LOW)],
  ['a lazy object', z.lazy(() => span.refine(ordered, TOO_LOW))],
])('the refinement of %s sees the merged item', async (_, schema) => {
  const { update, refuses } = await stored(schema, { low: 1, high: 5 })
  await refuses({ low: 5 }, 'high', /too low/)
  await refuses({ $inc: { high: -4 } }, 'high', /too low/)
  expect(await update({ low: 6, $inc: { high: 2 } })).toMatchObject({ low: 6, high: 7 })
})

test('a nested refinement runs after all the edits', async () => {
  const { update, refuses } = await stored(z.object({ s: span.refine(ordered, TOO_LOW) }), {
    s: { low: 1, high: 2 },
  })
  await refuses({ $inc: { 's.low': 5 } }, 's.high', /too low/)
  expect(await update({ $inc: { 's.low': 5, 's.high': 5 } })).toMatchObject({ s: { low: 6, high: 7 } })
})

test('a refinement does not see an unset key', async () => {
  const schema = z.object({ a: z.int().optional() }).refine((item) => 'a' in item, 'needs a')
  await (await stored(schema, { a: 1 })).refuses({ $unset: ['a'] }, '', /needs a/)
})

test('$inc creates missing objects only if they come out valid', async () => {
  const unit = z
    .string()
    .prefault('m')
    .transform((text) => `${text}!`)
  const outer = z.object({ inner: z.object({ n: z.int(), unit }).optional() }).optional()
  const { update, refuses } = await stored(z.object({ outer, s: span.optional() }), {})
  await refuses({ $inc: { 's.low': 1 } }, 's.high', /expected number/)
  expect(await update({ $inc: { 'outer.inner.n': 2 } })).toMatchObject({
    outer: { inner: { n: 2, unit: 'm!' } },
  })
})

test('$inc and $unset work on the keys that a record allows', async () => {
  const schema = z.object({
    votes: z.record(z.string().regex(/^[a-z]+$/), z.int().max(5)),
    fixed: z.record(z.enum(['x', 'y']), z.int()),
  })
  const { update, refuses } = await stored(schema, { votes: { a: 1, b: 1 }, fixed: { x: 0, y: 0 } })
  await refuses({ $inc: { 'votes.NO': 1 } }, 'votes.NO', /key schema/)
  await refuses({ $inc: { 'votes.a': 5 } }, 'votes.a', /<=5/)
  await refuses({ $inc: { 'fixed.z': 1 } }, 'fixed.z', /not in the schema/)
  await refuses({ $unset: ['fixed.x'] }, 'fixed.x', /is required/)
  // The first versions of zod 4.1 refuse any record that has this key.
  const key = schema.shape.votes.safeParse({ constructor: 1 }).success ? 'constructor' : 'c'
  const item = await update({ $inc: { 'votes.a': 1, [`votes.${key}`]: 1 }, $unset: ['votes.b'] })
  expect(item).toHaveProperty('votes', { a: 2, [key]: 1 })
})

const small = z.object({ n: z.int().max(5) })
const big = z.object({ n: z.int().max(50) })

test.each([
  [
    'a discriminator',
    z.discriminatedUnion('is', [
      small.extend({ is: z.literal('small') }),
      big.extend({ is: z.literal('big') }),
    ]),
  ],
  ['its keys', z.union([z.null(), small.extend({ was: z.string() }), big.extend({ is: z.string() })])],
])("$inc finds a value's option of a union by %s", async (_, v) => {
  const { update, refuses } = await stored(z.object({ v }), { v: { is: 'big', n: 1 } })
  expect(await update({ $inc: { 'v.n': 10 } })).toMatchObject({ v: { n: 11 } })
  await refuses({ $inc: { 'v.n': 40 } }, 'v.n', /<=50/)
})

test('$inc is exact on bigints, and is not rescued by a fallback', async () => {
  const schema = z.object({ big: z.bigint(), fresh: z.bigint().optional(), n: z.int().max(5).catch(0) })
  const { update, refuses } = await stored(schema, { big: 2n ** 64n, n: 5 })
  expect(await update({ $inc: { big: 1n, fresh: 2 } })).toMatchObject({ big: 2n ** 64n + 1n, fresh: 2n })
  await refuses({ $inc: { big: 0.5 } }, 'big', /cannot add/)
  await refuses({ $inc: { n: 1 } }, 'n', /<=5/)
})

test('$inc and $unset stay out of arrays and of transformed objects', async () => {
  const schema = z.object({ list: z.array(span), made: span.transform((value) => value) })
  const { refuses } = await stored(schema, { list: [], made: { low: 1, high: 2 } })
  await refuses({ $inc: { 'list.low': 1 } }, 'list.low', /update with a function/)
  await refuses({ $unset: ['made.low'] }, 'made.low', /give the whole field/)
})

test('a loose schema takes and drops undeclared keys', async () => {
  const { update, refuses } = await stored(z.looseObject({}), { old: 1, n: 1 })
  await refuses({ $inc: { '__proto__.n': 1 } }, '__proto__.n', /use another/)
  const item = await update({ added: [1], $unset: ['old'], $inc: { n: 1 } })
  expect(item).toMatchObject({ added: [1], n: 2 })
  expect(item).not.toHaveProperty('old')
})
