/** A store of four resources with 60 fields each, for the tests of what types cost and how their errors read. */
import { defineResource, openStore } from 'redis-resources'
import { z } from 'zod'

const address = z.object({
  street: z.string(),
  city: z.string(),
  zip: z.string().optional(),
  geo: z.object({ lat: z.number(), lon: z.number() }).optional(),
})
const money = z.object({ amount: z.int(), currency: z.enum(['EUR', 'USD', 'NOK']) })
const line = z.object({
  sku: z.string(),
  quantity: z.int(),
  price: money,
  options: z.array(z.object({ name: z.string(), value: z.string() })).default([]),
})
const payment = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('card'), last4: z.string(), billing: address }),
  z.object({ kind: z.literal('invoice'), due: z.date(), terms: z.int() }),
  z.object({ kind: z.literal('cash') }),
])

function ten<P extends string, S extends z.ZodType>(prefix: P, field: S) {
  const fields = Object.fromEntries([...'0123456789'].map((digit) => [prefix + digit, field]))
  return fields as Record<`${P}${0 | 1 | 2 | 3 | 4 | 5 | 6 | 7 | 8 | 9}`, S>
}

const shape = {
  ...ten('text', z.string()),
  ...ten('count', z.int().optional()),
  ...ten('day', z.date().nullish()),
  ...ten('place', address.optional()),
  number: z.string(),
  email: z.email(),
  status: z.enum(['new', 'paid', 'sent', 'lost']).default('new'),
  channel: z.enum(['web', 'shop', 'phone']),
  urgent: z.boolean().default(false),
  placed: z.iso.datetime(),
  points: z.bigint().optional(),
  weight: z.number(),
  code: z.union([z.string(), z.int()]),
  words: z.string().transform((text) => text.split(' ').length),
  total: money,
  tax: money.nullable(),
  shipping: address,
  payment,
  refunds: z.array(payment).default([]),
  lines: z.array(line),
  tags: z.array(z.string()).default([]),
  scores: z.record(z.string(), z.number()).default({}),
  extra: z.json().optional(),
}

const sortable = [
  ...(['text0', 'text1', 'count0', 'count1', 'day0', 'day1', 'place0.city', 'number', 'email'] as const),
  ...(['status', 'channel', 'urgent', 'placed', 'points', 'weight', 'total.amount'] as const),
  ...(['shipping.city', 'shipping.geo.lat', 'payment.kind', 'created'] as const),
]
const filterable = [...sortable, 'code', 'tags', 'lines.sku', 'lines.options.name'] as const

export const orders = defineResource({
  name: 'orders',
  schema: z.object({ ...shape, customer: z.string() }),
  filterable,
  sortable,
  searchable: ['text0', 'lines.sku'],
  unique: ['number'],
  indexes: [['status', 'placed']],
  caseInsensitive: ['email'],
  hidden: ['total.currency'],
})
export const quotes = defineResource({
  name: 'quotes',
  schema: z.object({ ...shape, valid: z.date() }),
  filterable,
  sortable,
})
export const invoices = defineResource({
  name: 'invoices',
  schema: z.object({ ...shape, order: z.string() }),
  filterable,
  sortable,
  references: { order: { to: 'orders' } },
})
export const returns = defineResource({
  name: 'returns',
  schema: z.object({ ...shape, reason: z.string() }),
  filterable,
  sortable,
})

export const store = await openStore({
  redis: 'redis://127.0.0.1',
  namespace: 'shop',
  resources: [orders, quotes, invoices, returns],
})
