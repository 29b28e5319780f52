/** The resource of these tests, and a way to open it. */
import { expect, onTestFinished } from 'vitest'
import { z } from 'zod'
import { defineResource, openStore } from '../../src/index.js'
import { tuningOf } from '../support/engine.js'
import { idAt, times } from '../support/store.js'

const STATES = ['new', 'paid', 'sent']

export function orders(options = {}) {
  return defineResource({
    name: 'orders',
    schema: z.object({
      state: z.enum(STATES).default('new'),
      urgent: z.boolean().default(false),
      amount: z.int().default(0),
      buyer: z.string().optional(),
      note: z.string().optional(),
    }),
    filterable: ['state', 'urgent', 'amount', 'buyer'],
    sortable: ['amount', 'buyer'],
    ...options,
  })
}

/** Items with many ties, and some without a buyer. */
export function sample(count) {
  return times(count, (i) => ({
    id: idAt(i),
    state: STATES[i % 3],
    urgent: i % 2 === 0,
    amount: (i * 7) % 20,
    ...(i % 5 === 0 ? {} : { buyer: `b${i % 11}` }),
  }))
}

export async function openOrders(redis, namespace, definition = {}, options = {}) {
  const store = await openStore({
    redis,
    namespace,
    resources: [orders(definition)],
    timeout: 60_000,
    ...options,
  })
  onTestFinished(() => store.close())
  return {
    store,
    handler: store.handler('orders'),
    tuning: tuningOf(store),
    expectSound: async () => expect(await store.check()).toEqual({ ok: true, problems: [] }),
  }
}
