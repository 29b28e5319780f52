import { createHash } from 'node:crypto'
import { once } from 'node:events'
import type { AddressInfo } from 'node:net'
import { getRequestListener } from '@hono/node-server'
import express from 'express'
import { Hono } from 'hono'
import { defineResource } from 'redis-resources'
import { restRouter } from 'redis-resources/rest'
import { expect, onTestFinished, test } from 'vitest'
import { z } from 'zod'
import type { ApiDocument } from '../../../src/rest/openapi/types.js'
import { runProgram } from '../../support/processes.js'
import { useRedis } from '../../support/server.js'
import { blogOf, OPENAPI, storeOf } from './apps.js'

const redis = useRedis()
const notes = defineResource({ name: 'notes', schema: z.object({ text: z.string() }) })

async function serverOf(response: Response, address: string): Promise<string> {
  const { servers } = (await response.json()) as ApiDocument
  return new URL(servers[0]?.url ?? '', address).href
}

test.each(['', '/api/v1', '/acme/api'])(
  'the server URL is right under the mount path "%s"',
  async (prefix) => {
    const blog = await blogOf(redis.url)
    const app = new Hono().route('/', blog).route('/api/v1', blog).route('/:tenant/api', blog)
    const address = `http://localhost${prefix}/openapi.json`
    expect(await serverOf(await app.request(address), address)).toBe(`http://localhost${prefix}/`)
  },
)

test('the server URL and the page are right under Express, which strips the prefix', async () => {
  const listener = getRequestListener((await blogOf(redis.url)).fetch, { overrideGlobalObjects: false })
  const server = express().use('/api', listener).listen(0, '127.0.0.1')
  onTestFinished(() => void server.close())
  await once(server, 'listening')
  const base = `http://127.0.0.1:${(server.address() as AddressInfo).port}/api/`
  expect(await serverOf(await fetch(`${base}openapi.json`), `${base}openapi.json`)).toBe(base)
  expect(await fetch(`${base}docs/`)).toMatchObject({ status: 200, url: `${base}docs` })
})

test('openapi: false turns both routes off', async () => {
  const app = restRouter(await storeOf(redis.url, [notes]), { notes: {} }, { openapi: false })
  for (const path of ['/docs', '/openapi.json']) expect((await app.request(path)).status).toBe(404)
})

test('a binding named docs takes the place of the page', async () => {
  const store = await storeOf(redis.url, [notes])
  const app = restRouter(store, { docs: { resource: 'notes' } }, OPENAPI)
  expect(await (await app.request('/docs')).json()).toEqual([])
  expect(await (await app.request('/openapi.json')).json()).toHaveProperty(['paths', '/docs/{id}'])
})

test('the document is built at the first request for it, and only then', async () => {
  let reads = 0
  const text = z.string().default(() => `read ${++reads}`)
  const resource = defineResource({ name: 'notes', schema: z.object({ text }) })
  const app = restRouter(await storeOf(redis.url, [resource]), { notes: {} }, OPENAPI)
  await app.request('/notes')
  expect(reads).toBe(0)
  await app.request('/openapi.json')
  const once = reads
  await Promise.all([app.request('/openapi.json'), app.request('/docs')])
  expect(once).toBeGreaterThan(0)
  expect(reads).toBe(once)
})

test('a plain request loads only the file with the two routes', { tags: ['slow'] }, async () => {
  const { output } = await runProgram(new URL('loaded-files.ts', import.meta.url), redis.url).ended
  const [imported, served, documented] = JSON.parse(output)
  expect(imported).toEqual([])
  expect(served).toEqual(['index'])
  expect(documented).toContain('document')
})

test('the page loads nothing, and its policy admits only its own script and style', async () => {
  const response = await (await blogOf(redis.url)).request('/docs')
  const page = await response.text()
  const policy = response.headers.get('Content-Security-Policy')?.split('; ')
  expect(response.headers.get('Content-Type')).toMatch(/^text\/html/)
  expect(page).toContain('/users/{usersId}/posts')
  expect(page.match(/(?:src|href)="[^#"]+"/g)).toEqual(['href="data:,"', 'href="openapi.json"'])
  expect(policy).toContain("default-src 'none'")
  for (const tag of ['script', 'style']) {
    const source = new RegExp(`<${tag}>(.*)</${tag}>`, 's').exec(page)?.[1] ?? ''
    expect(policy).toContain(`${tag}-src 'sha256-${createHash('sha256').update(source).digest('base64')}'`)
  }
})

test('markup in descriptions, names, values and the title stays text', async () => {
  const markup = '"></textarea><marquee>'
  const field = z.enum([markup]).describe(markup)
  const schema = z.object({ [markup]: field, other: z.string().default(markup) }).describe(markup)
  const store = await storeOf(redis.url, [defineResource({ name: 'notes', schema, filterable: [markup] })])
  const app = restRouter(store, { notes: {} }, { openapi: { title: markup, version: markup } })
  const page = await (await app.request('/docs')).text()
  expect(page).toContain('&quot;&gt;&lt;/textarea&gt;&lt;marquee&gt;')
  expect(page).not.toContain('<marquee')
})
