/** A server that refuses TIME. */

import { expect, it, onTestFinished, vi } from 'vitest'
import { startProxy } from '../faults/proxy.js'
import { infoField, ownServer, replicated } from '../faults/servers.js'
import { failureOf } from '../faults/shop.js'
import { storedIn, workDone } from '../support/format.js'
import { hostedServer, openNotes } from './hosted.js'

const HOUR = 3_600_000

function shiftClock(milliseconds) {
  const real = Date.now
  const clock = vi.spyOn(Date, 'now').mockImplementation(() => real() + milliseconds)
  onTestFinished(() => clock.mockRestore())
  return () => clock.mockRestore()
}

it('expires items, and is asked for TIME only at opening', async () => {
  const { url, admin } = await hostedServer({ denied: 'time info' })
  const notes = await openNotes(url)
  await admin.acl('LOG', 'RESET')
  await notes.insert({ id: 'stays' }, { ttl: 1000 })
  await notes.insert({ id: 'goes' }, { ttl: 0.05 })
  await expect.poll(() => notes.get('goes')).toBe(null)
  expect(await notes.count()).toBe(1)
  const stored = storedIn(admin, 'app')
  await expect.poll(() => stored.ids('notes')).toEqual(['stays'])
  expect(await admin.acl('LOG')).toEqual([])
  expect(await stored.keys('temporary')).toEqual([])
})

it("reads by the server's clock, if INFO tells it", async () => {
  const { url } = await hostedServer({ denied: 'time' })
  await (await openNotes(url)).insert({ id: 'a' }, { ttl: 1000 })
  shiftClock(HOUR)
  expect(await (await openNotes(url)).count()).toBe(1)
})

it("deletes nothing early for a client whose clock is ahead, and sets that client's reading right", async () => {
  const { url, admin } = await hostedServer({ denied: 'time info' })
  await (await openNotes(url)).insert({ id: 'a' }, { ttl: 1000 })
  shiftClock(HOUR)
  const notes = await openNotes(url)
  await expect.poll(() => notes.count()).toBe(1)
  expect(await storedIn(admin, 'app').ids('notes')).toEqual(['a'])
})

it("counts a ttl from the server's time, for a client whose clock is behind", async () => {
  const { url } = await hostedServer({ denied: 'time info' })
  const restore = shiftClock(-HOUR)
  await (await openNotes(url)).insert({ id: 'a' }, { ttl: 1000 })
  restore()
  expect(await (await openNotes(url)).count()).toBe(1)
})

it('does not apply a write whose request arrives after its last moment', async () => {
  const { url } = await hostedServer({ denied: 'time info' })
  const proxy = await startProxy(url)
  const notes = await openNotes(proxy.url)
  await notes.insert({ id: 'a' })
  // A request that was made an hour ago, and held up on its way.
  shiftClock(-HOUR)
  const aborting = new AbortController()
  const held = new Promise((resolve) => {
    proxy.onRequest = (chunk, link) => {
      aborting.abort()
      resolve(() => link.strand()(chunk))
    }
  })
  expect(await failureOf(notes.insert({ id: 'b' }, { signal: aborting.signal }))).toMatchObject({
    outcomeUnknown: true,
  })
  await (await held)()
  expect(await (await openNotes(url)).get('b')).toBe(null)
})

it('serves queries from a replica', async () => {
  const withoutTime = ['--rename-command', 'TIME', '']
  const primary = await ownServer(withoutTime)
  const replica = await ownServer([...withoutTime, '--replicaof', '127.0.0.1', String(primary.port)])
  await (await openNotes(primary.url)).insert({ id: 'a' }, { ttl: 1000 })
  await replicated(primary)
  const notes = await openNotes(primary.url, { readFrom: 'replica' })
  expect(await notes.count({ text: '' })).toBe(1)
  expect((await workDone(replica.admin)).valueCounts).toBeGreaterThan(0)
  expect(await infoField(replica.admin, 'cmdstat_eval')).toContain('failed_calls=0')
})
