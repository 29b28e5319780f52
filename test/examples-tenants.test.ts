import { randomBytes } from 'node:crypto'
import { sign } from 'hono/jwt'
import { openStore } from 'redis-resources'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { tenantsApp } from '../examples/tenants/app.js'
import { resources, type TenantStore } from '../examples/tenants/resources.js'
import { clientOf, type Send } from './rest/api.js'
import { contractOf } from './rest/openapi/contract.js'
import { useRedis } from './support/server.js'

const redis = useRedis()
const random = (): string => randomBytes(16).toString('hex')
const secret = random()
let store: TenantStore
let anonymous: Send

beforeAll(async () => {
  store = await openStore({ redis: redis.url, namespace: 'tenants', resources })
  anonymous = clientOf(tenantsApp(store, secret))
})
afterAll(() => store.close())

function bearing(token: unknown): Send {
  return (method, path, body, headers) =>
    anonymous(method, path, body, { Authorization: `Bearer ${token}`, ...headers })
}

/** A new tenant with one user, who has one task. All of them use the same email. */
async function signUp() {
  const credentials = { tenant: random(), email: 'first@example.com', password: random() }
  const reply = await anonymous('POST', '/signup', credentials)
  expect(reply.status, reply.text).toBe(201)
  const send = bearing(reply.body.token)
  const user = (await send('GET', '/users')).items[0]?.id as string
  const task = (await send('POST', `/users/${user}/tasks`, { title: 'Mine' })).body
  expect(task).toMatchObject({ tenant: credentials.tenant, assignee: user })
  return { credentials, send, user, task }
}

test('one tenant reads nothing of another', async () => {
  const [north, south] = [await signUp(), await signUp()]
  const list = await south.send('GET', '/tasks?total=1')
  expect([list.items, list.headers.get('X-Total')]).toEqual([[south.task], '1'])
  expect((await south.send('GET', `/tasks?tenant=${north.credentials.tenant}`)).items).toEqual([])
  expect((await south.send('GET', '/users?fields=tasks{id}')).items).toMatchObject([
    { tasks: [{ id: south.task.id }] },
  ])
  for (const path of [`/tasks/${north.task.id}`, `/users/${north.user}`, `/users/${north.user}/tasks`]) {
    expect((await south.send('GET', path)).status, path).toBe(404)
  }
})

test('one tenant changes nothing of another', async () => {
  const [north, south] = [await signUp(), await signUp()]
  const path = `/tasks/${north.task.id}`
  const replies = [
    await south.send('PATCH', path, { done: true }),
    await south.send('DELETE', path),
    await south.send('PUT', path, { title: 'Taken' }),
    await south.send('PATCH', `/users/${north.user}`, { password: random() }),
    await south.send('POST', '/tasks', { title: 'Planted', tenant: north.credentials.tenant }),
    await south.send('POST', '/tasks', { title: 'Assigned', assignee: north.user }),
    await south.send('PATCH', `/tasks/${south.task.id}`, { tenant: north.credentials.tenant }),
  ]
  expect(replies.map(({ status }) => status)).toEqual([404, 404, 404, 404, 422, 422, 422])
  expect((await north.send('GET', '/tasks')).items).toEqual([north.task])
  expect((await anonymous('POST', '/signup', { ...north.credentials, email: 'b@example.com' })).status).toBe(
    409,
  )
  expect(
    (await anonymous('POST', '/login', { ...south.credentials, tenant: north.credentials.tenant })).status,
  ).toBe(401)
})

test('a password is stored as a hash, which no route shows', async () => {
  const { send, user, task, credentials } = await signUp()
  const stored = await store.handler('users').get(user)
  expect(stored?.password).toMatch(/^[\w-]{64}$/)
  expect(JSON.stringify(stored)).not.toContain(credentials.password)
  const replies = [
    await send('GET', '/users'),
    await send('GET', `/tasks/${task.id}?fields=assignee{*}`),
    await send('PATCH', `/users/${user}`, { email: 'new@example.com' }),
  ]
  for (const { text } of replies) {
    expect(text).toContain('@example.com')
    expect(text).not.toContain('password')
  }
  expect((await send('GET', '/users?fields=password')).status).toBe(422)
  expect((await anonymous('POST', '/login', { ...credentials, email: 'NEW@example.com' })).status).toBe(200)
})

test('a user adds a colleague, and each changes only their own password', { tags: ['slow'] }, async () => {
  const first = await signUp()
  const { tenant } = first.credentials
  const [email, password, changed] = ['second@example.com', random(), random()]
  const logIn = (given: string) => anonymous('POST', '/login', { tenant, email, password: given })
  const path = `/users/${(await first.send('POST', '/users', { email, password })).body.id}`
  const second = bearing((await logIn(password)).body.token)
  expect((await second('GET', '/tasks')).items).toEqual([first.task])
  expect((await first.send('PATCH', path, { password: changed })).status).toBe(403)
  expect((await second('PATCH', path, { password: changed })).status).toBe(200)
  expect([(await logIn(password)).status, (await logIn(changed)).status]).toEqual([401, 200])
})

test('a missing, foreign or expired token is 401, and so is an unknown account', async () => {
  const claims = { sub: 'a', tenant: 'a' }
  const clients = [
    anonymous,
    bearing(await sign(claims, random())),
    bearing(await sign({ ...claims, exp: 1 }, secret)),
  ]
  for (const send of clients) expect((await send('GET', '/tasks')).status).toBe(401)
  const unknown = { tenant: 'a', email: 'a@example.com', password: random() }
  expect((await anonymous('POST', '/login', unknown)).status).toBe(401)
  expect((await anonymous('POST', '/signup', { ...unknown, password: 'short' })).status).toBe(422)
})

test('the document and its page need no token', async () => {
  const { document } = await contractOf(tenantsApp(store, secret))
  expect(Object.keys(document.components.schemas.Users?.properties ?? {})).not.toContain('password')
  expect((await anonymous('GET', '/docs')).status).toBe(200)
})
