import { beforeEach, describe, expect, it } from 'vitest'
import { storedIn } from '../support/format.js'
import { useRedis } from '../support/server.js'
import { idAt, load, times } from '../support/store.js'
import { startProxy } from './proxy.js'
import { infoField } from './servers.js'
import { CLIENTS, openShop, SOUND } from './shop.js'

const redis = useRedis()
beforeEach(() => redis.client.flushall())

const changesMade = () => infoField(redis.client, 'rdb_changes_since_last_save')

describe.each(CLIENTS)('with %s', (_, connect) => {
  async function setUp() {
    const proxy = await startProxy(redis.url)
    const other = await openShop(redis.url)
    const shop = await openShop(connect(proxy.url))

    /** Loses the first reply to each of the first few commands that change data. `between` runs before a cut. */
    async function losing(call, between = () => {}, most = 1) {
      let seen = await changesMade()
      let lost = 0
      let repeating = false
      proxy.onReply = async (chunk, link) => {
        if (lost === most || (await changesMade()) === seen) return link.toClient(chunk)
        const passes = repeating
        repeating = !repeating
        if (!passes) await between()
        seen = await changesMade()
        if (passes) return link.toClient(chunk)
        lost++
        link.cut()
      }
      const result = await call()
      proxy.heal()
      expect(lost).toBeGreaterThan(0)
      expect(await other.store.check()).toEqual(SOUND)
      return result
    }
    return { ...shop, proxy, other, losing }
  }

  it('an insert does not conflict with itself', async () => {
    const { accounts, other, losing } = await setUp()
    const item = await losing(() => accounts.insert({ email: 'a@example.com' }))
    expect((await other.accounts.find()).items).toEqual([item])
    expect(await storedIn(redis, 'app').changeCount('accounts')).toBe(1)
  })

  it('an insert does not bring back what another writer has deleted since', async () => {
    const { accounts, other, losing } = await setUp()
    const between = () => other.accounts.delete('a')
    expect(await losing(() => accounts.insert({ id: 'a' }), between)).toMatchObject({ id: 'a' })
    expect(await other.accounts.count()).toBe(0)
  })

  it('insertMany gives all its items, and adds them once', async () => {
    const { accounts, other, losing } = await setUp()
    const items = await losing(() => accounts.insertMany(times(300, (i) => ({ email: `e${i}` }))))
    expect((await other.accounts.find({ limit: 1000 })).items).toEqual(items)
  })

  it('$inc adds once, and tells its own result', async () => {
    const { accounts, other, losing } = await setUp()
    await other.accounts.insert({ id: 'a' })
    const between = () => other.accounts.update('a', { $inc: { balance: 10 } })
    const item = await losing(() => accounts.update('a', { $inc: { balance: 1 } }), between)
    expect(item.balance).toBe(1)
    expect(await other.accounts.get('a')).toMatchObject({ balance: 11 })
  })

  it('a patch does not undo a later one, and tells the item as it left it', async () => {
    const { accounts, other, losing } = await setUp()
    await other.accounts.insert({ id: 'a', group: 'first' })
    let left = null
    const between = async () => {
      left = await other.accounts.get('a')
      await other.accounts.update('a', { balance: 2, group: 'second' })
    }
    expect(await losing(() => accounts.update('a', { balance: 1 }), between)).toEqual(left)
    expect(await other.accounts.get('a')).toMatchObject({ balance: 2, group: 'second' })
  })

  it('a patch tells its result though the item has been deleted since', async () => {
    const { accounts, other, losing } = await setUp()
    await other.accounts.insert({ id: 'a', group: 'first' })
    const between = () => other.accounts.delete('a')
    const item = await losing(() => accounts.update('a', { balance: 1 }), between)
    expect(item).toMatchObject({ balance: 1, group: 'first' })
  })

  it('ifMatch does not stumble over its own write', async () => {
    const { accounts, other, losing } = await setUp()
    const { _etag } = await other.accounts.insert({ id: 'a' })
    const item = await losing(() => accounts.replace('a', { balance: 5 }, { ifMatch: _etag }))
    expect(await other.accounts.get('a')).toEqual(item)
  })

  it('a delete does not turn into not_found', async () => {
    const { accounts, other, losing } = await setUp()
    await other.accounts.insert({ id: 'a' })
    expect(await losing(() => accounts.delete('a'))).toBeUndefined()
    expect(await other.accounts.count()).toBe(0)
  })

  it('a delete spares an item that has taken the id since', async () => {
    const { accounts, other, losing } = await setUp()
    await other.accounts.insert({ id: 'a' })
    const between = () => other.accounts.insert({ id: 'a', balance: 7 })
    await losing(() => accounts.delete('a'), between)
    expect(await other.accounts.get('a')).toMatchObject({ balance: 7 })
  })

  it.each(['notes', 'accounts'])('a clear of %s with a limit deletes no more than that', async (name) => {
    const { other, losing, ...shop } = await setUp()
    await other[name].insertMany(times(10, () => ({ group: 'g' })))
    expect(await losing(() => shop[name].clear({ filter: { group: 'g' }, limit: 3 }), undefined, 5)).toBe(3)
    expect(await other[name].count()).toBe(7)
  })

  it('a clear spares a match that came after it', async () => {
    const { notes, other, losing } = await setUp()
    await other.notes.insertMany(times(3, () => ({ group: 'g' })))
    const between = () => other.notes.insert({ group: 'g' })
    expect(await losing(() => notes.clear({ filter: { group: 'g' } }), between)).toBe(3)
    expect(await other.notes.count()).toBe(1)
  })

  it.each([
    ['notes', 2500],
    ['accounts', 400],
  ])('a clear of %s in several steps counts each item once', async (name, count) => {
    const { other, losing, ...shop } = await setUp()
    await load(
      other[name],
      times(count, () => ({ group: 'g' })),
    )
    expect(await losing(() => shop[name].clear({ filter: { group: 'g' } }), undefined, 8)).toBe(count)
    expect(await other[name].count()).toBe(0)
  })

  it.each([3, 400])('a cascade to %i items ends, and reports success', async (count) => {
    const { accounts, other, losing } = await setUp()
    await other.accounts.insertMany([{ id: 'a' }, { id: 'b' }])
    await other.orders.insertMany(times(count + 1, (i) => ({ id: idAt(i), account: i ? 'a' : 'b' })))
    await losing(() => accounts.delete('a'), undefined, 8)
    expect((await other.orders.find()).items).toMatchObject([{ account: 'b' }])
    expect(await other.accounts.get('a')).toBeNull()
  })

  it('a transaction lands once, and its function does not run again', async () => {
    const { store, other, losing } = await setUp()
    await other.accounts.insert({ id: 'a' })
    let runs = 0
    const pay = async (tx) => {
      runs++
      await tx.handler('accounts').update('a', { $inc: { balance: 1 } })
      return tx.handler('orders').insert({ account: 'a' })
    }
    const between = () => other.accounts.update('a', { $inc: { balance: 10 } })
    const order = await losing(() => store.transaction(pay), between)
    expect(runs).toBe(1)
    expect((await other.orders.find()).items).toEqual([order])
    expect(await other.accounts.get('a')).toMatchObject({ balance: 11 })
  })

  /** Holds back the first copy of a request that holds the text, and cuts the client off. */
  function holdBack(proxy, text) {
    return new Promise((resolve) => {
      proxy.onRequest = (chunk, link) => {
        if (!chunk.includes(text)) return link.toServer(chunk)
        proxy.heal()
        const deliver = link.strand()
        resolve(() => deliver(chunk))
      }
    })
  }

  it('a first copy that arrives after later writes changes nothing', async () => {
    const { notes, other, proxy } = await setUp()
    await notes.insert({ id: 'a' })
    const held = holdBack(proxy, 'straggler')
    await notes.update('a', { text: 'straggler' })
    for (const text of ['second', 'third']) await notes.update('a', { text })
    await (await held)()
    expect(await other.notes.get('a')).toMatchObject({ text: 'third' })
  })

  it('a first copy does not land after the second was refused', async () => {
    const { notes, other, proxy } = await setUp()
    await notes.insert({ id: 'a' })
    const held = holdBack(proxy, 'straggler')
    await expect(notes.insert({ id: 'a', text: 'straggler' })).rejects.toMatchObject({ code: 'conflict' })
    await other.notes.delete('a')
    await (await held)()
    expect(await other.notes.get('a')).toBeNull()
  })

  it('a first copy that arrives after the store has closed changes nothing', async () => {
    const { store, notes, other, proxy } = await setUp()
    await notes.insert({ id: 'a' })
    const held = holdBack(proxy, 'straggler')
    await notes.update('a', { text: 'straggler' })
    await store.close()
    await other.notes.update('a', { text: 'later' })
    await (await held)()
    expect(await other.notes.get('a')).toMatchObject({ text: 'later' })
  })
})
