/** Reads large items by every route, and prints what came of each. Its test gives it a small heap. */
import { Hono } from 'hono'
import { z } from 'zod'
import { adminRouter } from '../../src/admin/index.js'
import { defineResource, openStore, ResourceError } from '../../src/index.js'
import { restRouter } from '../../src/rest/index.js'

const [redis = '', scene = ''] = process.argv.slice(2)
const COUNT = 150
const SMALL = 1100
const BODY = 'x'.repeat(1_000_000)

const schema = z.object({ kind: z.string(), body: z.string() })
const partitions = scene === 'partitions' ? { partitions: 32 } : {}
const feed = scene === 'listeners' ? { changes: { maxLength: 1000 } } : {}
const docs = defineResource({ name: 'docs', schema, filterable: ['kind'], ...partitions, ...feed })
const store = await openStore({ redis, namespace: scene, resources: [docs], timeout: 120_000 })
const handler = store.handler('docs')
const app = new Hono()
  .route('/admin', adminRouter(store, { authorize: () => true }))
  .route('/', restRouter(store, { docs: {} }))

const outcomes: Record<string, unknown> = {}

async function note(name: string, read: () => Promise<unknown>): Promise<void> {
  outcomes[name] = await read().catch((error) =>
    error instanceof ResourceError ? error.code : Promise.reject(error),
  )
}

async function countOf(items: AsyncIterable<unknown>): Promise<number> {
  let count = 0
  for await (const _ of items) count++
  return count
}

/** Whole megabytes of a body, or the status of a refusal. */
async function megabytesAt(path: string): Promise<string | number> {
  const { status, body } = await app.request(path)
  let bytes = 0
  for await (const piece of body as AsyncIterable<Uint8Array>) bytes += piece.length
  return status === 200 ? `${Math.floor(bytes / 1_000_000)} MB` : status
}

/** Small items come first, so that batches have grown when they meet the large ones. */
async function reads(): Promise<void> {
  const ids = Array.from({ length: COUNT }, (_, i) => `large${1000 + i}`)
  await Promise.all(
    Array.from({ length: SMALL }, (_, i) => handler.insert({ id: `a${i}`, kind: 'small', body: '' })),
  )
  for (const id of ids) await handler.insert({ id, kind: 'large', body: BODY })
  await note('find', () => handler.find({ filter: { kind: 'large' }, limit: 1000 }))
  await note(
    'findSome',
    async () => (await handler.find({ filter: { kind: 'large' }, limit: 15 })).items.length,
  )
  await note('getMany', () => handler.getMany(ids))
  await note('iterate', () => countOf(handler.iterate()))
  await note('list', () => megabytesAt('/docs?kind=large&limit=1000'))
  await note('listSome', () => megabytesAt('/docs?kind=large&limit=15'))
  if (scene === 'partitions') return
  await note('findByPattern', () => handler.find({ filter: { kind: /rge$/ }, limit: 1000 }))
  await note('iterateByPattern', () => countOf(handler.iterate({ filter: { kind: /l/ } })))
  await note('explain', async () => (await handler.explain({ limit: 2000 })).snapshot)
  await note('migrate', () => handler.migrate(() => undefined))
  await note('adminList', () => megabytesAt('/admin/api/docs'))
  await note('export', () => megabytesAt('/admin/api/_export/docs?format=ndjson'))
}

/** Each client resumes far behind, takes a few events, and stalls. Then one of them reads on. */
async function listeners(): Promise<void> {
  const changes = handler.watch()
  const first = changes.next()
  for (let i = 0; i < 100; i++) await handler.insert({ kind: 'large', body: BODY.slice(0, 200_000) })
  const headers = { Accept: 'text/event-stream', 'Last-Event-ID': (await first).value.cursor }
  const take = async (client: ReadableStreamDefaultReader<Uint8Array>, events: number): Promise<number> => {
    let taken = 0
    while (taken < events) if (((await client.read()).value as Uint8Array).length > 200_000) taken++
    return taken
  }
  const clients: ReadableStreamDefaultReader<Uint8Array>[] = []
  while (clients.length < 30) {
    const client = ((await app.request('/docs', { headers })).body as ReadableStream).getReader()
    await take(client, 2)
    clients.push(client)
  }
  await note('stalled', async () => clients.length)
  await note('rest', () => take(clients[0] as (typeof clients)[0], 97))
  await Promise.all(clients.map((client) => client.cancel()))
}

await (scene === 'listeners' ? listeners() : reads())
await store.close()
console.log(JSON.stringify(outcomes))
