/** The process that the section `cold` measures: it opens a store and answers one request. */
import { defineResource, openStore } from 'redis-resources'
import { restRouter } from 'redis-resources/rest'
import { z } from 'zod'

/** In milliseconds. `loading` counts from the start of the process. */
export interface Stages {
  readonly loading: number
  readonly opening: number
  readonly request: number
}

async function main(redis: string): Promise<Stages> {
  const loaded = performance.now()
  // Not from orders.ts, which takes time to load.
  const resource = defineResource({
    name: 'orders',
    schema: z.object({ status: z.enum(['open', 'paid']), total: z.number(), placed: z.date() }),
    filterable: ['status', 'total'],
    sortable: ['placed'],
  })
  const store = await openStore({ redis, namespace: 'cold', resources: [resource] })
  const opened = performance.now()
  const response = await restRouter(store, { orders: {} }).request('/orders?sort=-placed')
  if (!response.ok) throw new Error(await response.text())
  await response.json()
  const answered = performance.now()
  await store.close()
  return { loading: loaded, opening: opened - loaded, request: answered - opened }
}

void main(process.env.REDIS_URL as string).then((stages) => console.log(JSON.stringify(stages)))
