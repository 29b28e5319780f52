import { buffer } from 'node:stream/consumers'
import { Hono } from 'hono'
import { defineResource } from 'redis-resources'
import { restRouter } from 'redis-resources/rest'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { serve } from './serving.js'
import { button, field, textOf, useShop } from './shop.js'

const { open, openShop, openTab } = useShop()

test('the OpenAPI page opens a linked operation and sends its form', async () => {
  const { store, makers } = await openShop()
  const authorizations: unknown[] = []
  const app = new Hono().use((c, next) => {
    authorizations.push(c.req.header('Authorization'))
    return next()
  })
  const { origin } = await serve(app.route('/v1', restRouter(store, { makers: {} })))
  const { paths } = await (await fetch(`${origin}/v1/openapi.json`)).json()
  const page = await openTab(`${origin}/v1/docs#${paths['/makers/{id}'].patch.operationId}`)
  const form = page.locator('details.card[open] form')

  await page.locator('#authorization').fill('Bearer token')
  await form.locator('[data-name=id]').fill('south')
  await form.locator('[data-name=fields]').fill('name')
  await field(form, 'Content type').selectOption('application/json-patch+json')
  expect(JSON.parse(await field(form, 'Body').inputValue())).toMatchObject([{ op: 'replace' }])
  await field(form, 'Body').fill('[{"op":"replace","path":"/name","value":"<b>Mill</b>"}]')
  await button(form, 'Send').click()

  await textOf(form.locator('pre')).toMatch(
    /^PATCH \S+\/v1\/makers\/south\?fields=name\n\n200 OK.*"name": "<b>Mill<\/b>"/s,
  )
  expect(await makers.get('south')).toMatchObject({ name: '<b>Mill</b>' })
  expect(authorizations.at(-1)).toBe('Bearer token')
})

test('the OpenAPI page uploads the file that is picked, with its type', async () => {
  const files = { avatar: { maxBytes: 1000 } }
  const { store, users } = await open([defineResource({ name: 'users', schema: z.object({}), files })])
  await users.insert({ id: 'a/b' })
  const { origin } = await serve(restRouter(store, { users: {} }))
  const { paths } = await (await fetch(`${origin}/openapi.json`)).json()
  const page = await openTab(`${origin}/docs#${paths['/users/{id}/files/avatar'].put.operationId}`)
  const form = page.locator('details.card[open] form')
  const bytes = Buffer.from([0x89, 0x50, 0, 0xff, 0x0d, 0x0a])

  await form.locator('[data-name=id]').fill('a/b')
  await field(form, 'Body').setInputFiles({ name: 'ada.png', mimeType: 'image/png', buffer: bytes })
  await button(form, 'Send').click()

  await textOf(form.locator('pre')).toMatch(/^PUT \S+\/users\/a%2Fb\/files\/avatar\n\n201 /)
  const file = await users.files.read('a/b', 'avatar')
  expect([file.contentType, await buffer(file.stream)]).toEqual(['image/png', bytes])
})
