import { test } from 'vitest'
import { z } from 'zod'
import { defineResource, type Handler } from '../../src/index.js'

const price = z.codec(z.string(), z.int(), { decode: Number, encode: String })
const orders = defineResource({ name: 'orders', schema: z.object({ note: z.string(), price }) })
const handler = {} as Handler<typeof orders>

test('an item can be passed back although its output is not its input', async () => {
  const order = await handler.insert({ note: '', price: '5' })
  handler.replace(order.id, { ...order, note: 'gift' })
  handler.update(order.id, { ...order, price: '6', $inc: {} })
  handler.update(order.id, (current) => ({ ...current, price: current.price - 1 }))
  // @ts-expect-error without an _etag, data is input
  handler.replace(order.id, { note: '', price: 5 })
  // @ts-expect-error the same for a patch
  handler.update(order.id, { price: 5 })
  // @ts-expect-error neither input nor output
  handler.replace(order.id, { ...order, price: true })
})
