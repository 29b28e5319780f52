/** Reads of large items are streamed or refused, and a page is never cut short. */
import { createHash } from 'node:crypto'
import { defineResource } from 'redis-resources'
import { afterEach, describe, expect, it, vi } from 'vitest'
import { z } from 'zod'
import { expectIssue, serve } from '../rest/api.js'
import { runProgram } from '../support/processes.js'
import { collect, idAt, idsOf, times, useStores } from '../support/store.js'

const { redis, open } = useStores()

describe('within a heap of 128 MB', { tags: ['slow'], timeout: 180_000 }, () => {
  afterEach(async () => {
    vi.unstubAllEnvs()
    await redis.client.flushall()
  })

  async function outcomesOf(scene: string): Promise<unknown> {
    vi.stubEnv('NODE_OPTIONS', '--max-old-space-size=128')
    const { code, output } = await runProgram(new URL('small-heap.ts', import.meta.url), redis.url, scene)
      .ended
    expect(code).toBe(0)
    return JSON.parse(output)
  }

  const READS = {
    find: 'limit_exceeded',
    findSome: 15,
    getMany: 'limit_exceeded',
    iterate: 1250,
    list: 422,
    listSome: '15 MB',
  }

  it('every read of 150 items of 1 MB succeeds or is refused', async () => {
    expect(await outcomesOf('table')).toEqual({
      ...READS,
      findByPattern: 'limit_exceeded',
      iterateByPattern: 1250,
      explain: false,
      migrate: 0,
      adminList: 422,
      export: '150 MB',
    })
  })

  it('so it does across 32 partitions', async () => {
    expect(await outcomesOf('partitions')).toEqual(READS)
  })

  it('30 event clients can stall on items of 200 KB, and lose nothing', async () => {
    expect(await outcomesOf('listeners')).toEqual({ stalled: 30, rest: 97 })
  })
})

const definition = {
  name: 'docs',
  schema: z.object({ n: z.number(), kind: z.string(), body: z.string() }),
  filterable: ['kind'],
  sortable: ['n'],
} as const
const docs = defineResource(definition)
const docOf = (length: number) => (i: number) => ({
  id: idAt(i),
  n: -i,
  kind: i % 5 ? 'usual' : 'rare',
  body: 'é'.repeat(length),
})

it.each([
  ['one table', docs],
  ['partitions', defineResource({ ...definition, partitions: 3 })],
])('a page of several batches is whole and in order, from %s', { tags: ['slow'] }, async (_, resource) => {
  const { handler } = await open(resource as typeof docs)
  for (const doc of times(60, docOf(300_000))) await handler.insert(doc)
  const usual = times(60, (i) => 59 - i)
    .filter((i) => i % 5)
    .map(idAt)
  for (const kind of ['usual', /su/]) {
    const query = { filter: { kind }, sort: 'n' as const }
    const page = await handler.find({ ...query, offset: 3, limit: 40, total: true })
    expect([idsOf(page), page.total]).toEqual([usual.slice(3, 43), 48])
    const rest = await handler.find({ ...query, after: page.next })
    expect([idsOf(rest), rest.next]).toEqual([usual.slice(43), null])
    expect(idsOf({ items: await collect(handler.iterate(query)) })).toEqual(usual)
  }
})

it('streams a long list with the same text, length and ETag as a whole one', async () => {
  const { send, store } = await serve(redis.url, docs)
  const items = await store.handler('docs').insertMany(times(30, docOf(100_000)))
  const { text, headers } = await send('GET', '/docs?total=1&limit=30')
  expect(JSON.parse(text)).toEqual(JSON.parse(JSON.stringify(items)))
  const tag = `W/"${createHash('sha1').update(`30 null${text}`).digest('base64url')}"`
  expect(headers.get('ETag')).toBe(tag)
  for (const reply of [{ headers }, await send('HEAD', '/docs?limit=30')]) {
    expect(reply.headers.get('Content-Length')).toBe(String(Buffer.byteLength(text)))
  }
  expect((await send('GET', '/docs?total=1&limit=30', undefined, { 'If-None-Match': tag })).status).toBe(304)
})

it('refuses over HTTP a page above 128 MiB, which a program with the memory can still read', {
  tags: ['slow'],
}, async () => {
  const { send, store } = await serve(redis.url, docs)
  const handler = store.handler('docs')
  for (let i = 0; i < 18; i++) await handler.insert({ n: i, kind: '', body: 'x'.repeat(8_000_000) })
  expectIssue(await send('GET', '/docs?limit=100'), 'limit', /134217728 bytes.*fewer items or fewer fields/)
  expect((await send('GET', '/docs?limit=100&fields=n')).items).toHaveLength(18)
  expect((await handler.find()).items).toHaveLength(18)
})
