/** The process that the section `overload` measures: many callers, each of which awaits one insert after another. */
import { defineResource, openStore, type ResourceError } from 'redis-resources'
import { BASE, type Order, orderSchema, orders } from './orders.js'

export interface Outcome {
  readonly acknowledged: number
  /** Failures with `outcomeUnknown: false`. */
  readonly refused: number
  readonly unknown: number
  readonly stored: number
  readonly seconds: number
  readonly peakBytes: number
}

const [redis = '', ...numbers] = process.argv.slice(2)
const [callers = 0, timeout, duration = 0] = numbers.map(Number)
const resource = defineResource({ ...BASE, name: 'orders', schema: orderSchema })
const store = await openStore({ redis, namespace: 'overload', resources: [resource], timeout })
const handler = store.handler('orders')
const inputs = [...orders(10_000)].flat().map(({ id, ...fields }) => fields)
const counts = { acknowledged: 0, refused: 0, unknown: 0 }
let made = 0

const start = performance.now()
async function caller(): Promise<void> {
  while (performance.now() < start + duration) {
    try {
      await handler.insert(inputs[made++ % inputs.length] as Omit<Order, 'id'>)
      counts.acknowledged++
    } catch (error) {
      counts[(error as ResourceError).outcomeUnknown ? 'unknown' : 'refused']++
    }
  }
}
await Promise.all(Array.from({ length: callers }, caller))
const seconds = (performance.now() - start) / 1000
const peakBytes = process.resourceUsage().maxRSS * 1024
const outcome: Outcome = { ...counts, stored: await handler.count(), seconds, peakBytes }
console.log(JSON.stringify(outcome))
await store.close()
