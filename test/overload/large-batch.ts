/** Writes items of 1 MB in one call, and prints what came of it. The test runs it with a small heap. */
import { z } from 'zod'
import { defineResource, openStore } from '../../src/index.js'
import { restRouter } from '../../src/rest/index.js'

const [redis, route, count, letter] = process.argv.slice(2)
const pages = defineResource({ name: 'pages', schema: z.object({ body: z.object({ text: z.string() }) }) })
const store = await openStore({ redis, namespace: 'large', resources: [pages], timeout: 120_000 })
const text = letter + 'x'.repeat(1_000_000)
const items = Array.from({ length: Number(count) }, (_, i) => ({ id: `p${i}`, body: { text } }))

async function* jsonArray() {
  for (const [i, item] of items.entries()) yield Buffer.from((i === 0 ? '[' : ',') + JSON.stringify(item))
  yield Buffer.from(']')
}

const ROUTES = {
  insertMany: () => store.handler('pages').insertMany(items),
  transaction: () =>
    store.transaction(async (tx) => {
      for (const item of items) await tx.handler('pages').insert(item)
    }),
  parallelTransaction: () =>
    store.transaction((tx) => Promise.all(items.map((item) => tx.handler('pages').insert(item)))),
  async post() {
    const headers = { 'Content-Type': 'application/json' }
    const init = { method: 'POST', headers, body: ReadableStream.from(jsonArray()), duplex: 'half' }
    const { ok, status } = await restRouter(store, { pages: {} }).request('/pages', init)
    if (!ok) throw { code: status }
  },
}

const outcome = await ROUTES[route]().then(
  () => 'ok',
  (error) => error.code,
)
console.log(JSON.stringify({ outcome, stored: await store.handler('pages').count() }))
await store.close()
