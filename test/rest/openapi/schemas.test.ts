import { randomUUID } from 'node:crypto'
import { generateTypes } from 'client-generator'
import { defineResource, type Resource } from 'redis-resources'
import { restRouter } from 'redis-resources/rest'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { useRedis } from '../../support/server.js'
import { OPENAPI, storeOf } from './apps.js'
import { bodySchema, contractOf } from './contract.js'

const redis = useRedis()

async function serve(resource: Resource<'things'>) {
  const app = restRouter(await storeOf(redis.url, [resource]), { things: {} }, OPENAPI)
  const contract = await contractOf(app)
  const { document } = contract
  const [created] = bodySchema(document, 'POST', '/things').anyOf ?? []
  return { ...contract, app, created, shown: document.components.schemas.Things }
}

const holding = (value: z.ZodType) => defineResource({ name: 'things', schema: z.object({ value }) })

const tree = z.object({
  name: z.string(),
  get children() {
    return z.array(tree).optional()
  },
})
const afresh = (): z.ZodType =>
  z.object({ n: z.int(), left: z.lazy(afresh).optional(), right: z.lazy(afresh).optional() })
const shape = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('dot') }),
  z.object({ kind: z.literal('line'), at: z.date() }),
])
const NOON = '2026-03-01T12:00:00.000Z'

const CASES: [name: string, schema: z.ZodType, good: unknown[], bad: unknown[]][] = [
  ['bounds and formats', z.email().max(20), ['a@example.com'], ['a', 'abcdefghijklm@example.com', 1]],
  ['integers', z.int().min(1), [1], [0, 1.5, '1', undefined]],
  ['dates', z.date(), [NOON, '2026-03-01T13:00:00+01:00'], ['noon', 5]],
  ['instances of Date', z.instanceof(Date), [NOON], ['noon']],
  ['bigints', z.bigint().default(5n), ['9007199254740993', '-1', undefined], ['1.5']],
  ['literals', z.literal([1n, 'a', null]), ['1', 'a', null], ['2']],
  ['nullable enums', z.enum(['a', 'b']).nullable(), ['a', null], ['c']],
  ['patterns with flags', z.string().regex(/^abc$/i), ['ABC'], [1]],
  ['patterns that are not Unicode', z.string().regex(/^a{$/), ['a{'], [1]],
  ['template literals', z.templateLiteral(['v', z.int()]), ['v1'], ['1']],
  ['transforms', z.string().transform((text) => text.length), ['abc'], [3]],
  ['transforms to nothing', z.string().transform(() => undefined), ['abc'], [3]],
  ['pipes', z.string().transform(Number).pipe(z.number()), ['12'], [12]],
  ['preprocessing', z.preprocess((value) => value, z.int()), [1], ['a']],
  ['codecs', z.stringbool(), ['yes'], [true]],
  ['catches', z.int().catch(() => 0), [1, undefined], []],
  ['arrays', z.array(z.date()).min(1).max(2), [[NOON]], [[], [NOON, NOON, NOON], [1]]],
  ['tuples', z.tuple([z.int(), z.date().optional()]), [[1], [1, NOON]], [[], [1, NOON, 2]]],
  ['tuples with a rest', z.tuple([z.int()], z.string()), [[1, 'a', 'b']], [[1, 2]]],
  ['records', z.record(z.string().min(2), z.bigint()), [{}, { ab: '1' }], [{ a: '1' }, { ab: 'x' }]],
  ['records of an enum', z.record(z.enum(['a', 'b']), z.int()), [{ a: 1, b: 2 }], [{ a: 1 }]],
  ['partial records', z.partialRecord(z.enum(['a', 'b']), z.int()), [{ a: 1 }], [{ c: 1 }]],
  ['plain objects', z.object({ a: z.int() }), [{ a: 1 }], [{}, { a: 1, b: 2 }]],
  ['loose objects', z.looseObject({ a: z.int() }), [{ a: 1, b: [2] }], [{ b: 2 }]],
  ['catch-alls', z.object({}).catchall(z.date()), [{ a: NOON }], [{ a: 1 }]],
  ['unions', z.union([z.int(), z.array(z.string())]), [1, ['a']], ['a']],
  ['discriminated unions', shape, [{ kind: 'dot' }, { kind: 'line', at: NOON }], [{ kind: 'line' }]],
  ['intersections', z.object({ a: z.int() }).and(z.object({ b: z.date() })), [{ a: 1, b: NOON }], [{ a: 1 }]],
  ['recursion', tree, [{ name: 'a', children: [{ name: 'b' }] }], [{ name: 'a', children: [{ name: 1 }] }]],
  ['recursion without end', afresh(), [{ n: 1, left: { n: 2 } }], [{ n: 1, left: { n: 'a' } }]],
  ['any JSON', z.json(), [{ a: [1, null] }, 'a'], []],
  ['anything', z.unknown(), [{ a: 1 }, null], []],
]

test.each(CASES)('the document and the router agree on %s', async (_name, schema, good, bad) => {
  const { send, fits, created, app } = await serve(holding(schema))
  for (const value of good) await send(201, 'POST', '/things', { value })
  for (const value of bad) {
    expect(fits(created, JSON.parse(JSON.stringify({ value }))), JSON.stringify(value)).toBe(false)
    await send(422, 'POST', '/things', { value })
  }
  expect((await send(200, 'GET', '/things')).body).toHaveLength(good.length)
  expect((await app.request('/docs')).status).toBe(200)
})

test('a generator takes all of those at once', { tags: ['slow'] }, async () => {
  const fields = Object.fromEntries(CASES.map(([name, schema]) => [name, schema]))
  const { document } = await serve(defineResource({ name: 'things', schema: z.object(fields) }))
  const types: string = await generateTypes(document)
  expect(types.match(/^ {12}(?:recursion|"any JSON"): .*/gm)).toEqual([
    expect.stringContaining('components["schemas"]["ThingsRecursion"]'),
    expect.stringContaining('unknown'),
  ])
})

test('a response has the types of the output', async () => {
  const schema = z.object({ at: z.date(), big: z.bigint(), on: z.stringbool(), n: z.int().default(1) })
  const { shown } = await serve(defineResource({ name: 'things', schema }))
  expect(shown).toMatchObject({
    properties: {
      at: { type: 'string', format: 'date-time' },
      big: { type: 'string' },
      on: { type: 'boolean' },
    },
    required: ['id', 'at', 'big', 'on', 'n', 'created', 'updated', '_etag'],
  })
})

test('only constant defaults are shown, and not in a PATCH', async () => {
  const schema = z.object({
    role: z.string().default('member'),
    key: z.string().default(() => randomUUID()),
    at: z.date().default(() => new Date()),
    time: z.number().default(() => Date.now()),
  })
  const { created, document } = await serve(defineResource({ name: 'things', schema }))
  expect(JSON.stringify(created).match(/"default":[^,}]+/g)).toEqual(['"default":"member"'])
  expect(JSON.stringify(document.paths['/things/{id}']?.patch?.requestBody)).not.toContain('"default"')
})

test('annotations are kept, an id names a schema, and other metadata stays private', async () => {
  const metadata = { id: 'Error', description: 'A length.', examples: [2n], 'x-unit': 'mm', column: 'len' }
  const { shown, document } = await serve(holding(z.bigint().meta(metadata)))
  expect(shown?.properties?.value).toEqual({ $ref: '#/components/schemas/Error2' })
  expect(document.components.schemas.Error2).toMatchObject({
    description: 'A length.',
    examples: ['2'],
    'x-unit': 'mm',
  })
  expect(document.components.schemas.Error2).not.toHaveProperty('column')
})

test('a declared id is needed by POST, and comes from the URL in a PUT', async () => {
  const { send, fits, created } = await serve(
    defineResource({ name: 'things', schema: z.object({ id: z.string().min(3) }) }),
  )
  expect([{}, { id: 'a' }, { id: 'abc' }].map((body) => fits(created, body))).toEqual([false, false, true])
  await send(201, 'PUT', '/things/abc', {})
})

test('a merge patch may leave out nested fields, and remove optional ones', async () => {
  const { send, fits, document } = await serve(holding(z.object({ a: z.int(), b: z.int().optional(), tree })))
  const merge = { 'Content-Type': 'application/merge-patch+json' }
  await send(201, 'PUT', '/things/x', { value: { a: 1, b: 2, tree: { name: 'a' } } })
  await send(200, 'PATCH', '/things/x', { value: { b: null, tree: { children: [{ name: 'b' }] } } }, merge)
  for (const body of [{ value: { a: null } }, { value: { tree: { children: [{}] } } }]) {
    expect(fits(bodySchema(document, 'PATCH', '/things/x', merge['Content-Type']), body)).toBe(false)
    await send(422, 'PATCH', '/things/x', body, merge)
  }
})

describe('hidden and read-only fields', () => {
  const login = z.object({ user: z.string(), pin: z.string().default('pin-by-default') })
  const things = defineResource({
    name: 'things',
    schema: z.object({
      password: z.string(),
      salt: z.string().default('salt-by-default'),
      score: z.int().default(0),
      main: login.default({ user: 'a', pin: 'pin-of-parent' }),
      keys: z.record(z.string(), z.string()).optional(),
      either: z.union([z.object({ token: z.string() }), z.object({ open: z.int() })]).optional(),
    }),
    filterable: ['password', 'main.pin', 'main.user'],
    sortable: ['password', 'score'],
    hidden: ['password', 'salt', 'main.pin', 'keys.master', 'either.token'],
    readOnly: ['id', 'salt', 'score'],
  })

  test('are named nowhere but in request bodies, and their defaults not even there', async () => {
    const { document } = await serve(things)
    const outsideBodies = JSON.stringify(document, (key, value) =>
      key === 'requestBody' ? undefined : value,
    )
    expect(outsideBodies).toContain('main.user')
    expect(outsideBodies).not.toMatch(/\b(password|pin|master|token)\b/)
    expect(JSON.stringify(document)).not.toMatch(/salt|pin-/)
  })

  test('are marked, and required only where a client must send them', async () => {
    const { created, shown, send } = await serve(things)
    expect(created).toMatchObject({
      properties: {
        id: { readOnly: true },
        password: { writeOnly: true },
        score: { readOnly: true },
        main: { properties: { pin: { writeOnly: true } } },
        keys: { properties: { master: { writeOnly: true } } },
      },
      required: ['password'],
    })
    expect(shown?.properties).toMatchObject({ score: { readOnly: true }, created: { readOnly: true } })
    const { body, headers } = await send(201, 'POST', '/things', { password: 'p', either: { token: 't' } })
    await send(200, 'PUT', headers.get('Location') ?? '', body)
  })

  test('are hidden at their own path only, when a schema is shared or recursive', async () => {
    const schema = z.object({ main: login, spare: login, tree })
    const { shown, document } = await serve(
      defineResource({ name: 'things', schema, hidden: ['main.pin', 'tree.name'] }),
    )
    const keysAt = (key: string): string[] => Object.keys(shown?.properties?.[key]?.properties ?? {})
    expect(['main', 'spare', 'tree'].map(keysAt)).toEqual([['user'], ['user', 'pin'], ['children']])
    expect(JSON.stringify(document.components.schemas.ThingsTreeChildren)).toContain('"name"')
  })
})
