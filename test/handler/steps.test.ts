import fc from 'fast-check'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { defineResource } from '../../src/index.js'
import { codeOf, useSpaces } from '../support/space.js'

const { open } = useSpaces()
const money = z.number().min(0).multipleOf(0.01)
const accounts = defineResource({
  name: 'accounts',
  schema: z.object({
    balance: money,
    pots: z.record(z.string(), money.nullable()).default({}),
    free: z.number().default(0),
  }),
})

test('$inc stays on the steps of a multipleOf', async () => {
  const { accounts: handler, store } = await open([accounts])
  await handler.insert({ id: 'a', balance: 0.3, pots: { x: 0.3 } })
  const take = (amount) => ({ $inc: { balance: -amount, 'pots.x': -amount } })
  expect(await handler.update('a', take(0.1))).toMatchObject({ balance: 0.2, pots: { x: 0.2 } })
  const emptied = await store.transaction((tx) => tx.handler('accounts').update('a', take(0.2)))
  expect(emptied).toMatchObject({ balance: 0, pots: { x: 0 } })
})

test('it returns a drifted value to its step, and refuses an amount that is no step', async () => {
  const { accounts: handler } = await open([accounts])
  await handler.insert({ id: 'a', balance: 0.3 - 0.1, free: 0.1 })
  expect(await codeOf(handler.update('a', { $inc: { balance: 0.001 } }))).toBe('invalid_item')
  expect(await handler.update('a', { $inc: { balance: -0.2, free: 0.2 } })).toMatchObject({
    balance: 0,
    free: 0.1 + 0.2,
  })
})

test('any run of amounts gives the sum of their cents', async () => {
  const { accounts: handler } = await open([accounts])
  const amounts = fc.array(fc.integer({ min: -1e9, max: 1e9 }), { minLength: 10, maxLength: 10 })
  const property = fc.asyncProperty(amounts, async (cents) => {
    let total = 1e10
    const { id } = await handler.insert({ balance: total / 100 })
    for (const amount of cents) {
      total += amount
      expect((await handler.update(id, { $inc: { balance: amount / 100 } })).balance).toBe(total / 100)
    }
  })
  await fc.assert(property, { seed: 34, numRuns: 20 })
})
