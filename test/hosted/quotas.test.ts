/** The limits of a hosted plan, in Upstash's words. */
import { expect, it } from 'vitest'
import { restRouter } from '../../src/rest/index.js'
import { failureOf, openShop } from '../faults/shop.js'
import { PROVIDERS } from '../support/providers.js'
import { times } from '../support/store.js'
import { catchWarnings } from '../support/warnings.js'
import { hostedServer, IN_A_SCRIPT, openNotes } from './hosted.js'

/** A server that replies `error` where a real one says that it is full. */
async function fullServer(error) {
  const server = await hostedServer({ rewrite: (chunk) => chunk.replace(/^-OOM .*/gm, `-${error}`) })
  const notes = await openNotes(server.url)
  await server.admin.config('SET', 'maxmemory', '1')
  return notes
}

it('gives out_of_memory when the database is full, and still opens, reads and deletes', async () => {
  catchWarnings('REDIS_RESOURCES_EVICTION')
  const { url, admin } = await hostedServer(PROVIDERS.upstash)
  await (await openNotes(url)).insert({ id: 'a' })
  await admin.config('SET', 'maxmemory', '1')
  const notes = await openNotes(url)
  expect(await failureOf(notes.insert({}))).toMatchObject({
    code: 'out_of_memory',
    message: expect.stringContaining('plan'),
    outcomeUnknown: false,
  })
  await notes.delete('a')
  expect(await notes.count()).toBe(0)
})

it.each([
  ['ERR max request size exceeded', /write less in one call/],
  ['ERR max requests limit exceeded. Limit: 500000, Usage: 500000', /requests that its plan allows/],
  ['ERR max concurrent connections exceeded', /max number of clients/],
  ['ERR max daily request limit exceeded', /requests that its plan allows/],
])('knows that nothing was written after %s', async (reply, words) => {
  const error = await failureOf((await fullServer(reply)).insert({}))
  expect(error).toMatchObject({
    code: 'unavailable',
    message: expect.stringMatching(words),
    outcomeUnknown: false,
  })
})

it('does not repeat a write that the quota stopped inside its script, or say that nothing was written', async () => {
  let refusals = 0
  const rewrite = (chunk) => {
    if (!chunk.startsWith('-OOM')) return chunk
    refusals++
    return `-${IN_A_SCRIPT}\r\n`
  }
  const { url, admin } = await hostedServer({ rewrite })
  const notes = await openNotes(url)
  // Expired items make room, which after an ordinary refusal leads to a second try.
  await notes.insertMany(
    times(10, () => ({})),
    { ttl: 0.001 },
  )
  await admin.config('SET', 'maxmemory', '1')
  expect(await failureOf(notes.insert({}))).toMatchObject({ code: 'out_of_memory', outcomeUnknown: true })
  expect(refusals).toBe(1)
})

it('says over HTTP that such a write may have been applied in part', async () => {
  const { url, admin } = await hostedServer({
    rewrite: (chunk) => chunk.replace(/^-OOM .*/, `-${IN_A_SCRIPT}`),
  })
  const router = restRouter((await openShop(url)).store, { notes: {} }, { onError() {} })
  await admin.config('SET', 'maxmemory', '1')
  const headers = { 'Content-Type': 'application/json' }
  const response = await router.request('/notes', { method: 'POST', headers, body: '{}' })
  expect(response.status).toBe(507)
  expect(await response.text()).toMatch(/is full, and the write may have been applied/)
})
