/** Where versions of zod differ, what is stored and described does not. CI also runs this beside the oldest zod. */
import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { defineResource } from '../../src/index.js'
import { restRouter } from '../../src/rest/index.js'
import { storeOf } from '../rest/api.js'
import { useStores } from '../support/store.js'

const { redis, open, expectRefused } = useStores()

const holding = (value: z.ZodType, options = {}) =>
  defineResource({ name: 'things', schema: z.object({ value }), ...options })
const one = z.int().default(1)

describe('a tuple', () => {
  const shouted = z.string().transform(async (text) => `${text}!`)

  it.each<[string, z.ZodType, unknown[], unknown[]]>([
    ['asynchronous elements', z.tuple([shouted, z.int(), shouted]), ['a', 1, 'b'], ['a!', 1, 'b!']],
    ['an asynchronous rest', z.tuple([z.int()], shouted), [1, 'a', 'b'], [1, 'a!', 'b!']],
    ['asynchronous elements and rest', z.tuple([shouted], shouted), ['a', 'b', 'c'], ['a!', 'b!', 'c!']],
    ['a refinement', z.tuple([shouted, z.int()]).refine(([a]) => a === 'a!'), ['a', 1], ['a!', 1]],
    ['a trailing default', z.tuple([z.string(), one, z.int().optional()]), ['a'], ['a', 1]],
    ['a trailing optional element', z.tuple([shouted, shouted.optional()]), ['a'], ['a!']],
  ])('with %s keeps each value in its place', async (_, schema, value, stored) => {
    const { handler } = await open(holding(schema))
    const { id } = await handler.insert({ value })
    expect((await handler.get(id)).value).toStrictEqual(stored)
  })

  it('names the element that an asynchronous refinement refuses', async () => {
    const { handler } = await open(holding(z.tuple([z.string().refine(async () => false), z.int()])))
    await expectRefused(() => handler.insert({ value: ['a', 1] }), 'invalid_item', 'value.0')
  })
})

it('lets no key __proto__ give a loose item an unchecked id', async () => {
  const schema = z.looseObject({ id: z.uuid().optional(), inner: z.looseObject({}) })
  const { handler } = await open(defineResource({ name: 'things', schema }))
  const text = '{ "__proto__": { "id": "unchecked" }, "inner": { "__proto__": { "a": 1 }, "b": 2 } }'
  const { id } = await handler.insert(JSON.parse(text))
  expect(id).not.toBe('unchecked')
  expect((await handler.get(id)).inner).toStrictEqual({ b: 2 })
})

it.each([
  ['catch', z.string().catch('fallback')],
  ['preprocess', z.preprocess((value) => value ?? 'fallback', z.string())],
])('gives an unset field the value of its %s', async (_, schema) => {
  const { handler } = await open(holding(schema))
  const { id } = await handler.insert({ value: 'a' })
  expect((await handler.update(id, { $unset: ['value'] } as never)).value).toBe('fallback')
})

it('unsets only a field that is declared optional', async () => {
  const value = z.union([z.string(), z.undefined()])
  const references = { value: { to: 'things', onDelete: 'setNull' } }
  expect(() => holding(value, { references })).toThrow('must be nullable, optional or an array')
  const { handler } = await open(holding(value))
  const { id } = await handler.insert({ value: 'a' })
  await expectRefused(() => handler.update(id, { $unset: ['value'] } as never), 'invalid_item', 'value')
})

it('knows the keys of a partial record', () => {
  const value = z.partialRecord(z.enum(['a', 'b']), z.int())
  expect(() => holding(value, { filterable: ['value.a'] })).not.toThrow()
  expect(() => holding(value, { filterable: ['value.c'] })).toThrow('has no field "c"')
})

it.each<[string, z.ZodType, string | undefined]>([
  ['an instant', z.iso.datetime(), 'date-time'],
  ['a local date-time', z.iso.datetime({ local: true }), undefined],
  ['a date-time without seconds', z.iso.datetime({ precision: -1 }), undefined],
  ['a time', z.iso.time(), undefined],
])('names a format in OpenAPI for %s only if its values have it', async (_, schema, format) => {
  const app = restRouter(await storeOf(redis.url, holding(schema)), { things: {} })
  const document = JSON.parse(await (await app.request('/openapi.json')).text())
  const { value } = document.components.schemas.Things.properties
  expect([value.type, value.format]).toEqual(['string', format])
})
