import { defineResource, openStore } from 'redis-resources'
import { type Binding, restRouter } from 'redis-resources/rest'
import { expect, onTestFinished, test } from 'vitest'
import { z } from 'zod'
import { useRedis } from '../support/server.js'
import { ALL_MODES, clientOf, expectIssue, ids, serve, storeOf } from './api.js'

const redis = useRedis()

const A = '0a6b1c2d-1111-4111-8111-aaaaaaaaaaaa'
const B = '0b6b1c2d-2222-4222-8222-bbbbbbbbbbbb'
const role = z.enum(['admin', 'editor', 'guest'])
const shape = {
  name: z.string(),
  role: role.nullable(),
  grade: z.enum(['Low', 'High']).optional(),
  level: z.literal([1, 2]).optional(),
  key: z.uuid().optional(),
  email: z.email().optional(),
  login: z.string().trim().toLowerCase().email().optional(),
  plan: z
    .string()
    .trim()
    .toLowerCase()
    .pipe(z.enum(['free', 'paid']))
    .optional(),
  sku: z.templateLiteral(['S-', z.int()]).optional(),
  zip: z
    .string()
    .regex(/^\d{4}$/)
    .optional(),
  day: z.iso.date().optional(),
  time: z.iso.time().optional(),
  age: z.int().min(0).optional(),
  boss: z.string().nullable().default(null),
  rights: z.array(role).default([]),
  posts: z.array(z.object({ role })).default([]),
}
const staff = defineResource({
  name: 'staff',
  schema: z.object(shape),
  filterable: [
    'name',
    'role',
    'grade',
    'level',
    'key',
    'email',
    'login',
    'plan',
    'sku',
    'zip',
    'day',
    'time',
    'age',
    'rights',
    'posts.role',
  ],
  caseInsensitive: ['grade'],
  references: { boss: { to: 'staff', onDelete: 'setNull' } },
  changes: { maxLength: 10 },
})

async function seeded(binding: Binding<typeof staff> = {}) {
  const children = { reports: { resource: 'staff', field: 'boss' } } as const
  const { send, store } = await serve(redis.url, staff, { modes: ALL_MODES, children, ...binding })
  const handler = store.handler('staff')
  await handler.insertMany([
    { id: 'a', name: 'Ann', role: 'admin', key: A, email: 'a+1@x.org', day: '2026-03-01', time: '09:30:00' },
    { id: 'b', name: 'Bob', role: 'editor', key: B, day: '2026-04-01', age: 2, boss: 'a', grade: 'Low' },
    { id: 'c', name: 'Ann,Cy', role: null, email: 'c@x.org', time: '10:00' },
  ])
  return { send, handler }
}

test.each([
  ['role[nin]=admin,editor', /cannot hold "admin,editor"; repeat the parameter/],
  ['role[nin]=admin&role[nin]=editr', /did you mean "editor"/],
  ['role[in]=admin, editor', /repeat the parameter/],
  ['role=["admin","editor"]', /repeat the parameter/],
  ['role=Admin', /did you mean "admin"/],
  ['role[ne]=null', /filter={role:null}/],
  ['role=null', /filter={role:null}/],
  ['role[gte]=b', /use one of admin, editor, guest/],
  ['level[ne]=3', /cannot hold 3/],
  ['rights[nin]=admin,editor', /repeat/],
  [`key[nin]=${A},${B}`, /repeat/],
  ['key[lt]=undefined', /"uuid"/],
  ['key[ne]=undefined', /"uuid"/],
  [`key[ne]=${A.toUpperCase()}`, /letter case/],
  [`key=${A.toUpperCase()}`, /letter case/],
  ['email[ne]=a+1@x.org', /%2B/],
  ['email=a+1@x.org', /%2B/],
  ['email[ne]=C@x.org', /letter case/],
  ['sku[ne]=S1', /pattern/],
  ['zip[nin]=1000,2000', /repeat/],
  ['day[lt]=3/1/2026', /a date such as/],
  ['day[lt]=2026-3-1', /a date such as/],
  ['day[lte]=2026-03', /a date such as/],
  ['day[gte]=2026-03-01T00:00:00Z', /a date such as/],
  ['day=2026-02-30', /a date such as/],
  ['time[lt]=9:30', /a time such as/],
  ['time[gt]=09:30', /as many digits/],
  ['time[lt]=10:00:00', /as many digits/],
  ['time[ne]=09:30', /as many digits/],
  ['age[ne]=2.5', /a whole number/],
  ['id[nin]=a,b', /repeat/],
  ['id=a,b', /repeat/],
  ['boss[nin]=a,b', /repeat/],
  ['boss[ne]=null', /filter={boss:null}/],
  ['name[nin]=Ann,Bob', /repeat/],
  ['filter={role:{$nin:["admin,editor"]}}', /^role: cannot hold .* as an array/],
  ['filter={role:{$not:{$eq:"boss"}}}', /^role: cannot hold/],
  ['filter={role:{$ne:""}}', /^role: cannot hold/],
  ['filter={$or:[{$nor:[{role:"boss"}]}]}', /^role: cannot hold/],
  ['filter={rights:{$elemMatch:{$ne:"boss"}}}', /^rights: cannot hold/],
  ['filter={posts:{$not:{$elemMatch:{role:"boss"}}}}', /^posts.role: cannot hold/],
])('?%s is refused and deletes nothing', async (query, message) => {
  const { send, handler } = await seeded()
  const name = query.split('=')[0] as string
  for (const path of ['/staff', '/staff/a']) {
    for (const method of ['GET', 'DELETE']) expectIssue(await send(method, `${path}?${query}`), name, message)
  }
  expectIssue(await send('GET', `/staff?${query}`, undefined, { Accept: 'text/event-stream' }), name, message)
  expect(await handler.count()).toBe(3)
})

test.each([
  ['email=nonsense', ''],
  ['email=null', ''],
  ['role=boss', ''],
  ['role[ne]=guest', 'abc'],
  ['filter={role:{$not:{$ne:"boss"}}}', ''],
  ['filter={email:{$nin:[null,""]}}', 'ac'],
  ['key[gt]=0b', 'b'],
  ['email[gte]=b', 'c'],
  ['grade[ne]=LOW', 'ac'],
  ['login[ne]= Ann@X.org', 'abc'],
  ['day[gte]=2026-04', 'b'],
  ['day[lte]=2026-03-01T23:59:59Z', 'a'],
  ['time[gte]=09:30', 'ac'],
  ['time[lt]=10', 'a'],
  ['age[gt]=1.5', 'b'],
  ['age[ne]=-1', 'abc'],
  ['id=x,y', ''],
  ['name[ne]=Ann,Cy', 'ab'],
  ['name=Ann,Bob', ''],
  ['filter={name:{$ne:"Ann,Bob"}}', 'abc'],
])('?%s means what it says', async (query, expected) => {
  const { send } = await seeded()
  expect(ids(await send('GET', `/staff?${query}`)).join('')).toBe(expected)
})

test('an embedded filter is checked too', async () => {
  const { send } = await seeded()
  const embedding = (value: string) =>
    send('GET', `/staff/a?fields=reports(filter:{role:{$ne:"${value}"}}){id}`)
  expectIssue(await embedding('editr'), 'fields', /did you mean "editor"/)
  expect((await embedding('admin')).body.reports).toMatchObject([{ id: 'b' }])
})

test('a member that has left the enum is found and excluded while an item has it', async () => {
  const namespace = await redis.namespace()
  const open = async (...members: string[]) => {
    const schema = z.object({ role: z.enum(members) })
    const resources = [defineResource({ name: 'staff', schema, filterable: ['role'] })]
    const store = await openStore({ redis: redis.url, namespace, resources })
    onTestFinished(() => store.close())
    return store
  }
  await (await open('admin', 'Admin')).handler('staff').insertMany([
    { id: 'new', role: 'admin' },
    { id: 'old', role: 'Admin' },
  ])
  const send = clientOf(restRouter(await open('admin'), { staff: { modes: ALL_MODES } }))
  expect(ids(await send('GET', '/staff?role=Admin'))).toEqual(['old'])
  expect(ids(await send('GET', '/staff?role[ne]=Admin'))).toEqual(['new'])
  expect((await send('DELETE', '/staff?role=Admin')).headers.get('X-Total')).toBe('1')
  expectIssue(await send('DELETE', '/staff?role[ne]=Admin'), 'role[ne]')
})

test.each<[string, Binding<typeof staff>]>([
  ['the scope', { scope: () => ({ id: 'b' }) }],
  [
    'beforeFind',
    { hooks: { beforeFind: (_c, query) => ({ ...query, filter: { $and: [query.filter, { id: 'b' }] } }) } },
  ],
  ['afterFind', { hooks: { afterFind: (_c, items) => items.filter(({ id }) => id === 'b') } }],
])('no refusal tells of an item that %s keeps from the client', async (_name, binding) => {
  const { send } = await seeded(binding)
  expect(ids(await send('GET', '/staff?email[ne]=C@x.org'))).toEqual(['b'])
})

test('an id that the schema declares has its format', async () => {
  const keys = defineResource({ name: 'keys', schema: z.object({ id: z.uuid() }) })
  const send = clientOf(restRouter(await storeOf(redis.url, keys), { keys: { modes: ALL_MODES } }))
  expectIssue(await send('DELETE', '/keys?id[ne]=undefined'), 'id[ne]', /"uuid"/)
})

test('text that the schema would trim or lower-case is no misfit', async () => {
  const { send } = await seeded()
  expect(ids(await send('GET', '/staff?plan[ne]=%20Paid'))).toEqual(['a', 'b', 'c'])
  expectIssue(await send('GET', '/staff?plan[ne]=Payd'), 'plan[ne]', /did you mean "paid"/)
})
