import { defineResource, type Handler, openStore, type Query, type Resource } from 'redis-resources'
import { type Order, orderSchema, type Path, type Setup } from '../orders.js'
import { type Ask, PAGE, type Work } from '../workload.js'

export type Orders = Resource<'orders', typeof orderSchema, Path, Path, 'note'>

export interface Ours {
  readonly store: Awaited<ReturnType<typeof openStore<Orders>>>
  readonly handler: Handler<Orders>
}

export async function openOurs(url: string, setup: Setup, batches: Iterable<Order[]>): Promise<Ours> {
  const archives = setup.filterable.includes('archived')
  const schema = (archives ? orderSchema : orderSchema.omit({ archived: true })) as typeof orderSchema
  const resource: Orders = defineResource({ ...setup, name: 'orders', schema })
  const store = await openStore({
    redis: url,
    namespace: setup.name,
    resources: [resource],
    timeout: 300_000,
  })
  const handler = store.handler('orders')
  for (const batch of batches) await handler.insertMany(batch)
  return { store, handler }
}

export async function askOurs({ handler }: Ours, work: Work, count: number): Promise<Ask> {
  const { filter, sort, total } = work
  const query = { filter, sort, total, limit: PAGE, offset: (work.offset ?? 0) * count } as Query<
    Orders,
    never
  >
  if (work.cursorAt) {
    query.after = (await handler.find({ ...query, limit: 1, offset: work.cursorAt * count - 1 })).next
  }
  return () => handler.find(query)
}
