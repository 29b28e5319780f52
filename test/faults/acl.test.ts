import { buffer } from 'node:stream/consumers'
import { expect, it } from 'vitest'
import { z } from 'zod'
import { defineResource } from '../../src/index.js'
import { RULE } from '../support/acl.js'
import { COMMANDS, storedIn } from '../support/format.js'
import { collect, idAt, times } from '../support/store.js'
import { ownServer, replicated } from './servers.js'
import { failureOf, openShop, SHOP, SOUND } from './shop.js'

async function confinedServer() {
  const server = await ownServer()
  await server.admin.acl('SETUSER', ...RULE)
  const password = RULE.find((word) => word.startsWith('>')).slice(1)
  return { ...server, userUrl: `redis://${RULE[0]}:${password}@127.0.0.1:${server.port}` }
}

const schema = z.object({ name: z.string(), size: z.int(), kind: z.enum(['a', 'b']), sold: z.boolean() })
const part = (i) => ({ id: idAt(i), name: `n${i}`, size: i, kind: i % 2 ? 'a' : 'b', sold: i % 3 === 0 })
const INDEXED = { filterable: ['name', 'size', 'kind', 'sold'], sortable: ['name', 'size'] }

it("runs every feature as the manual's user, with nothing denied", async () => {
  const server = await confinedServer()
  await ownServer(['--replicaof', '127.0.0.1', String(server.port)])
  const open = async (definition, options = {}) => {
    const resources = [...SHOP, defineResource({ schema, name: 'parts', ...definition })]
    const shop = await openShop(server.userUrl, { resources, ...options })
    return { ...shop, parts: shop.store.handler(definition.name ?? 'parts') }
  }

  await (await open({})).parts.insertMany(times(600, part))
  const { store, parts, accounts, orders } = await open({
    ...INDEXED,
    unique: ['name'],
    files: { photo: { maxBytes: 1e6 } },
    indexes: [['kind', 'size']],
  })
  for (const [filter, total] of [
    [{}, 600],
    [{ kind: 'a', sold: true }, 100],
    [{ kind: { $ne: 'a' }, size: { $gte: 500 } }, 50],
    [{ name: { $prefix: 'n59' } }, 11],
    [{ $or: [{ name: 'n1' }, { name: { $regex: '^n2$' } }] }, 2],
  ]) {
    for (const sort of ['-size', 'name']) {
      expect(await parts.find({ filter, sort, limit: 5, total: true })).toMatchObject({ total })
    }
  }
  for (const size of [600_000, 1]) await parts.files.write(idAt(1), 'photo', new Uint8Array(size))
  await parts.files.write(idAt(3), 'photo', new Uint8Array(600_000))
  expect(await buffer((await parts.files.read(idAt(3), 'photo', { follow: true })).stream)).toHaveLength(
    600_000,
  )
  await parts.files.delete(idAt(3), 'photo')
  expect(await parts.migrate((item) => (item.size < 5 ? { ...item, sold: !item.sold } : undefined))).toBe(5)
  expect(await parts.clear({ filter: { kind: 'a' } })).toBe(300)

  const change = accounts.watch().next()
  await expect.poll(() => server.admin.client('LIST')).toContain(`cmd=${COMMANDS.feedWait}`)
  await accounts.insertMany([{ id: 'a', email: 'e' }, { id: 'b' }])
  expect((await change).value).toMatchObject({ type: 'insert', id: 'a' })
  await store.transaction((tx) => tx.handler('accounts').update('a', { $inc: { balance: 1 } }))
  await orders.insertMany(times(400, () => ({ account: 'a' })))
  await accounts.delete('a')
  await accounts.update('b', {}, { ttl: 0.001 })
  const stored = storedIn(server.admin, 'app')
  await expect.poll(() => accounts.count().then(() => stored.ids('accounts'))).not.toContain('b')

  await stored.damage.loseItem('parts', idAt(0))
  expect((await store.check({ repair: true })).problems).not.toEqual([])
  expect(await store.check()).toEqual(SOUND)
  expect(await store.health()).toMatchObject({ ok: true })
  await store.close()

  await replicated(server)
  const pruned = await open({}, { pruneIndexes: true, waitForReplicas: 1 })
  await pruned.parts.replace(idAt(2), part(2))
  await pruned.store.close()

  const spread = await open({ ...INDEXED, name: 'spread', partitions: 3 })
  await Promise.all(times(30, (i) => spread.parts.insert(part(i))))
  expect(await collect(spread.parts.iterate({ filter: { kind: 'a' }, sort: 'size' }))).toHaveLength(15)
  // ioredis tells newer servers its name, and goes on if it may not.
  const denied = (await server.admin.acl('LOG')).map((entry) => entry[entry.indexOf('object') + 1])
  expect(denied.filter((name) => name !== 'client|setinfo')).toEqual([])
})

it('keeps that user out of other namespaces', async () => {
  const { userUrl, admin } = await confinedServer()
  for (const namespace of ['other', 'app2', 'app:2', 'app.2']) {
    const failure = await failureOf(openShop(userUrl, { namespace }))
    expect(failure).toMatchObject({ code: 'unavailable', message: expect.stringContaining('ACL') })
  }
  expect(await admin.dbsize()).toBe(0)
})
