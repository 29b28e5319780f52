/** Opening either works on a restricted server, or names what it lacks before anything can go wrong. */

import { describe, expect, it } from 'vitest'
import { defineResource } from '../../src/index.js'
import { failureOf, openShop, SHOP, SOUND } from '../faults/shop.js'
import { GRANTED } from '../support/acl.js'
import { COMMANDS } from '../support/format.js'
import { rewriteInfo } from '../support/front.js'
import { PROVIDERS } from '../support/providers.js'
import { times } from '../support/store.js'
import { catchWarnings } from '../support/warnings.js'
import { hostedServer, NOTES, naming, openNotes } from './hosted.js'

const watched = defineResource({ ...NOTES, changes: { maxLength: 100 } })
const albums = defineResource({ ...NOTES, name: 'albums', files: { cover: { maxBytes: 100 } } })

describe('a command that is denied', () => {
  it('is named at opening, whichever it is, also when the scripts are cached and the data is there', async () => {
    const { url, deny } = await hostedServer()
    const resources = [...SHOP, albums]
    await openShop(url, { resources })
    for (const name of GRANTED.filter((name) => ![...COMMANDS.check, ...COMMANDS.optional].includes(name))) {
      await deny(`-${name}`)
      expect(await failureOf(openShop(url, { resources })), name).toMatchObject({
        code: 'unsupported',
        message: naming(name),
        outcomeUnknown: false,
      })
    }
  })

  it('costs only check() if nothing else needs it, and opening warns of that', async () => {
    const { url, deny } = await hostedServer()
    const warnings = catchWarnings('REDIS_RESOURCES_RESTRICTED')
    for (const name of COMMANDS.check) {
      await deny(`-${name}`)
      const { store } = await openShop(url)
      expect(warnings().at(-1)).toEqual(naming(name))
      expect(await failureOf(store.check())).toMatchObject({ code: 'unsupported', message: naming(name) })
    }
  })

  it('costs only reading the feed if nothing else needs it, and opening warns of that', async () => {
    const { url, deny } = await hostedServer()
    const warnings = catchWarnings('REDIS_RESOURCES_RESTRICTED')
    for (const name of COMMANDS.feedReads) {
      await deny(`-${name}`)
      const { accounts } = await openShop(url)
      expect(warnings().at(-1)).toEqual(naming(name))
      expect(await accounts.insert({ id: name })).toMatchObject({ id: name })
    }
  })

  it('does no harm if only features that are not used need it', async () => {
    const denied = [...COMMANDS.check, ...COMMANDS.feedAndFiles, 'info', 'wait']
    const { url, deny } = await hostedServer({ denied: denied.join(' ') })
    catchWarnings('REDIS_RESOURCES_RESTRICTED')
    const resources = SHOP.map(({ changes, ...definition }) => defineResource(definition))
    const { store, accounts, orders } = await openShop(url, { resources })
    await accounts.insertMany(times(900, (i) => ({ id: `a${i}`, email: `e${i}`, group: `g${i % 2}` })))
    await orders.insertMany(times(900, () => ({ account: 'a0' })))
    await accounts.update('a1', { $inc: { balance: 1 } }, { ttl: 100 })
    await accounts.delete('a0')
    expect(await accounts.clear({ filter: { group: 'g0', state: 'open' } })).toBe(449)
    expect(await accounts.find({ sort: '-balance', limit: 1, total: true })).toMatchObject({ total: 450 })
    expect(await store.health()).toMatchObject({ ok: true })
    await deny()
    expect(await (await openShop(url, { resources })).store.check()).toEqual(SOUND)
  })

  it('stops an open store before it writes half an item, once another process adds a feed', async () => {
    const { url } = await hostedServer({ denied: COMMANDS.feedAndFiles.join(' ') })
    const notes = await openNotes(url)
    const privileged = await openNotes(url.replace('//', '//admin:admin@'), { resources: [watched] })
    expect(await failureOf(notes.insert({}))).toMatchObject({
      message: naming(COMMANDS.feedAppend),
      outcomeUnknown: false,
    })
    expect(await privileged.count()).toBe(0)
    expect(await failureOf(openNotes(url))).toMatchObject({ message: naming(COMMANDS.feedAppend) })
  })

  it('is named if an option needs it', async () => {
    const { url } = await hostedServer({ denied: 'wait info' })
    for (const [options, words] of [
      [{ waitForReplicas: 1 }, /WAIT .* waitForReplicas/],
      [{ readFrom: 'replica' }, /INFO .* readFrom/],
    ]) {
      const error = await failureOf(openShop(url, options))
      expect(error).toMatchObject({ code: 'unsupported', message: expect.stringMatching(words) })
    }
  })
})

it.each(['-@write', `-@write +${COMMANDS.temporaryKeys.join(' +')}`])(
  'lets a user with %s query, and refuses its writes unsent',
  async (rule) => {
    const { url, admin, deny } = await hostedServer()
    const writer = await openShop(url)
    await writer.accounts.insertMany(
      times(900, (i) => ({ group: `g${i % 2}`, state: i % 3 ? 'open' : 'shut' })),
    )
    await writer.store.close()
    await deny(...rule.split(' '))
    const { store, accounts } = await openShop(url)
    expect(await accounts.count({ group: 'g0', state: { $ne: 'open' } })).toBe(150)
    expect(await store.check()).toEqual(SOUND)
    const refusal = {
      code: 'unavailable',
      outcomeUnknown: false,
      message: expect.stringMatching(/only read/),
    }
    expect(await failureOf(accounts.insert({}))).toMatchObject(refusal)
    expect(await store.health()).toMatchObject({ readable: true, writable: false, error: refusal })
    expect(await admin.acl('LOG')).toEqual([])
    expect(await failureOf(openShop(url, { namespace: 'empty' }))).toMatchObject(refusal)
  },
)

it('refuses Dragonfly by name', async () => {
  const rewrite = rewriteInfo((info) => info.replace('redis_version', 'dragonfly_version:df-v1.30.0\r\n$&'))
  const { url } = await hostedServer({ rewrite })
  expect(await failureOf(openShop(url))).toMatchObject({ code: 'unsupported', message: naming('Dragonfly') })
})

it.each([
  ['noeviction', {}, []],
  ['allkeys-lru', { args: ['--maxmemory-policy', 'allkeys-lru'] }, [/allkeys-lru.* deletes items/]],
  ['volatile-lru', PROVIDERS['elasticache-serverless'], [/volatile-lru.* may apply twice/]],
  ['optimistic-volatile', PROVIDERS.upstash, [/optimistic-volatile.* deletes items/]],
])('warns of eviction as %s calls for', async (_, restrictions, expected) => {
  const warnings = catchWarnings('REDIS_RESOURCES_EVICTION')
  await openShop((await hostedServer(restrictions)).url)
  expect(warnings()).toEqual(expected.map((words) => expect.stringMatching(words)))
})

it.each([
  ['denied', { denied: '@dangerous' }],
  ['renamed away', { args: ['--rename-command', 'INFO', '', '--rename-command', 'TIME', ''] }],
])('cascades over 2,000 items where INFO is %s', async (_, restrictions) => {
  const { store, accounts, orders } = await openShop((await hostedServer(restrictions)).url)
  await accounts.insertMany([{ id: 'a' }, { id: 'b' }])
  for (const account of 'aab') await orders.insertMany(times(1000, () => ({ account })))
  await accounts.delete('a')
  expect(await orders.count()).toBe(1000)
  expect(await store.check()).toEqual(SOUND)
})
