import { expect, it } from 'vitest'
import { z } from 'zod'
import { defineResource } from '../../src/index.js'
import { runProgram } from '../support/processes.js'
import { codeOf, useSpaces } from '../support/space.js'
import { collect, times } from '../support/store.js'
import { accounts, BANK, HOLDERS, transfers } from './bank.js'

const { redis, open } = useSpaces()

async function openBank() {
  const bank = await open(BANK)
  await bank.accounts.insertMany(HOLDERS.map((id) => ({ id, balance: 100, alias: `${id}!` })))
  return {
    ...bank,
    run: (work) => bank.store.transaction((tx) => work(tx.handler('accounts'), tx.handler('transfers'))),
  }
}

it('keeps the sum through transfers from several processes, and commits on no other', {
  tags: ['slow'],
  timeout: 120_000,
}, async () => {
  const bank = await openBank()
  const tellers = [1, 2, 3].map((seed) =>
    runProgram(new URL('teller.ts', import.meta.url), redis.url, bank.namespace, String(seed)),
  )
  const reports = (await Promise.all(tellers.map(({ ended }) => ended))).map(({ output }) =>
    JSON.parse(output),
  )
  expect(reports.flatMap(({ sums }) => sums)).toEqual([500, 500, 500])
  const ledger = await collect(bank.transfers.iterate())
  expect(ledger.length).toBe(reports.reduce((sum, { made }) => sum + made, 0))
  expect(ledger.length).toBeGreaterThan(100)
  for (const { id, balance } of await bank.accounts.getMany(HOLDERS)) {
    const net = ledger.reduce(
      (sum, { from, to, amount }) => sum + amount * (Number(to === id) - Number(from === id)),
      0,
    )
    expect(balance).toBe(100 + net)
  }
  await bank.expectSound()
})

it('sees its own writes, shows them to nobody else, and stores what its calls gave', async () => {
  const bank = await openBank()
  const results = await bank.run(async (accounts) => {
    const fresh = await accounts.insert({ balance: 1 })
    ;(await accounts.get('a')).tags.push('only a copy')
    await accounts.update('a', { $unset: ['alias'] })
    await accounts.delete('b')
    await accounts.delete('c')
    await accounts.delete((await accounts.insert({ id: 'brief', balance: 0 })).id)
    expect([await accounts.get('b'), await bank.accounts.count()]).toEqual([null, 5])
    return [
      await accounts.update(fresh.id, { $inc: { balance: 2 } }),
      await accounts.update('a', { balance: 7 }),
      await accounts.insert({ id: 'c', balance: 9 }),
      await accounts.replace('d', { balance: 4 }),
    ]
  })
  expect(await bank.accounts.getMany([...results.map(({ id }) => id), 'b', 'brief'])).toStrictEqual([
    ...results,
    null,
    null,
  ])
  expect(results.map(({ balance, tags }) => [balance, tags])).toEqual(
    [3, 7, 9, 4].map((balance) => [balance, []]),
  )
  await bank.expectSound()
})

it.each([
  ['invalid_item', (accounts) => accounts.update('b', { $inc: { balance: -101 } })],
  ['not_found', (accounts) => accounts.delete('nobody')],
  ['etag_mismatch', (accounts) => accounts.update('b', {}, { ifMatch: 'old' })],
  ['conflict', (accounts) => accounts.insert({ id: 'b', balance: 0 })],
  ['conflict', (accounts) => accounts.update('b', { alias: 'c!' })],
  ['reference_violation', (_, transfers) => transfers.insert({ from: 'a', to: 'nobody', amount: 1 })],
  [
    'reference_violation',
    (accounts, transfers) =>
      transfers.insert({ from: 'a', to: 'b', amount: 1 }).then(() => accounts.delete('b')),
  ],
  ['limit_exceeded', (accounts) => Promise.all(times(1000, () => accounts.insert({ balance: 0 })))],
  ['invalid_item', (accounts) => void accounts.update('b', { balance: -1 })],
  ['mine', () => Promise.reject(Object.assign(new Error(), { code: 'mine' }))],
])('writes nothing when it fails with %s', async (code, failing) => {
  const bank = await openBank()
  const before = await bank.accounts.find()
  const work = async (accounts, transfers) => {
    await accounts.update('a', { balance: 1 })
    await failing(accounts, transfers)
  }
  expect(await codeOf(bank.run(work))).toBe(code)
  expect([await bank.accounts.find(), await bank.transfers.count()]).toEqual([before, 0])
})

it('judges unique values and references on the outcome', async () => {
  const bank = await openBank()
  const moved = await bank.transfers.insert({ from: 'c', to: 'c', amount: 1 })
  await bank.transfers.insert({ from: 'a', to: 'd', amount: 1 })
  await bank.run(async (accounts, transfers) => {
    await accounts.update('a', { alias: 'b!' })
    await accounts.update('b', { alias: 'a!' })
    await transfers.insert({ from: 'late', to: 'late', amount: 1 })
    await accounts.insert({ id: 'late', balance: 0, alias: 'c!' })
    await accounts.delete('c')
    await accounts.delete('d')
    await transfers.update(moved.id, { from: 'e', to: 'e' })
  })
  expect((await bank.transfers.find()).items.map(({ to }) => to)).toEqual(['e', 'late'])
  await bank.expectSound()
})

it.each([
  ['changed', 'b', (handler) => handler.update('b', { balance: 5 })],
  ['was deleted', 'b', (handler) => handler.delete('b')],
  ['came to exist', 'new', (handler) => handler.insert({ id: 'new', balance: 5 })],
])('runs again when an item that it only read %s', async (_, id, interfere) => {
  const bank = await openBank()
  const seen = []
  await bank.run(async (accounts) => {
    seen.push((await accounts.get(id))?.balance)
    if (seen.length === 1) await interfere(bank.accounts)
    await accounts.update('a', { $inc: { balance: 1 } })
  })
  expect(new Set(seen).size).toBe(2)
  expect((await bank.accounts.get('a')).balance).toBe(101)
})

it('runs again instead of failing on a state that never was', async () => {
  const bank = await openBank()
  let runs = 0
  const sum = await bank.run(async (accounts) => {
    const a = await accounts.get('a')
    if (++runs === 1)
      await bank.run((inner) =>
        Promise.all([inner.update('a', { balance: 50 }), inner.update('b', { balance: 150 })]),
      )
    const total = a.balance + (await accounts.get('b')).balance
    if (total !== 200) throw new Error('money has vanished')
    return total
  })
  expect([sum, runs]).toEqual([200, 2])
})

it('loses none of its own calls that overlap, and refuses one made after its end', async () => {
  const bank = await openBank()
  const escaped = await bank.run(async (accounts) => {
    await Promise.all(times(20, () => accounts.update('a', { $inc: { balance: 1 } })))
    return accounts
  })
  await expect(escaped.update('a', { balance: 0 })).rejects.toThrow('has ended')
  expect((await bank.accounts.get('a')).balance).toBe(120)
})

it('keeps an index that another process added meanwhile, and works after the server was emptied', async () => {
  const bank = await openBank()
  const wider = await bank.reopen([accounts, defineResource({ ...transfers, filterable: ['amount'] })])
  const work = async (accounts, transfers) => {
    await accounts.replace('z', { balance: 0 }, { upsert: true })
    await transfers.insert({ from: 'z', to: 'z', amount: 3 })
  }
  await bank.run(work)
  expect(await wider.transfers.count({ amount: 3 })).toBe(1)
  await redis.client.flushall()
  await bank.run(work)
  expect(await bank.transfers.count({ from: 'z' })).toBe(1)
  await bank.expectSound()
})

it('refuses a cascade too long to be atomic', async () => {
  const bank = await openBank()
  await bank.transfers.insertMany(times(500, () => ({ from: 'a', to: 'b', amount: 1 })))
  expect(await codeOf(bank.run((accounts) => accounts.delete('b')))).toBe('limit_exceeded')
  expect(await bank.transfers.count()).toBe(500)
})

it('fails on a call that failed unawaited long before its end, but not on one that it caught', async () => {
  const bank = await openBank()
  const run = (handle) =>
    bank.run(async (accounts) => {
      handle(accounts.update('nobody', {}))
      for (const id of HOLDERS) await accounts.update(id, { balance: 0 })
    })
  expect([await codeOf(run(() => undefined)), await bank.accounts.count({ balance: 0 })]).toEqual([
    'not_found',
    0,
  ])
  expect([await codeOf(run(codeOf)), await bank.accounts.count({ balance: 0 })]).toEqual(['ok', 5])
})

it('moves 300 children and deletes their parent', async () => {
  const bank = await openBank()
  const children = await bank.transfers.insertMany(times(300, () => ({ from: 'b', to: 'b', amount: 1 })))
  await bank.run(async (accounts, transfers) => {
    await Promise.all(children.map(({ id }) => transfers.update(id, { from: 'a', to: 'a' })))
    await accounts.delete('b')
  })
  expect(await bank.transfers.count({ to: 'a' })).toBe(300)
})

it('refuses a signal on one of its calls, which could abort nothing', async () => {
  const bank = await openBank()
  const { signal } = new AbortController()
  await expect(bank.run((accounts) => accounts.get('a', { signal }))).rejects.toThrow(
    /pass it to store.transaction/,
  )
  expect(await codeOf(bank.run((accounts) => accounts.delete('a', { signal })))).toBe('invalid_query')
  expect(await bank.accounts.get('a')).not.toBeNull()
})

it('counts its size in bytes', async () => {
  const notes = defineResource({ name: 'notes', schema: z.object({ text: z.string() }) })
  const { store } = await open([notes])
  const text = '€'.repeat(2_500_000)
  const work = (tx) => Promise.all(times(9, () => tx.handler('notes').insert({ text })))
  expect(await codeOf(store.transaction(work))).toBe('limit_exceeded')
})
