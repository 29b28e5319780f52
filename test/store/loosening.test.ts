import { expect, it } from 'vitest'
import { z } from 'zod'
import { defineResource } from '../../src/index.js'
import { codeOf, useSpaces } from '../support/space.js'
import { times } from '../support/store.js'
import { catchWarnings } from '../support/warnings.js'

const { open } = useSpaces()
const CODE = 'REDIS_RESOURCES_RULE_LOOSENED'

const customers = defineResource({ name: 'customers', schema: z.object({}) })
const shop = (options = {}) => [
  customers,
  defineResource({
    name: 'invoices',
    schema: z.object({ customer: z.string().nullable(), n: z.int() }),
    ...options,
  }),
]
const referring = (onDelete) => ({ references: { customer: { to: 'customers', onDelete } } })

it.each([
  ['restrict', 'cascade', true],
  ['restrict', 'setNull', true],
  ['setNull', 'cascade', true],
  ['cascade', 'setNull', false],
  ['cascade', 'restrict', false],
  ['cascade', 'cascade', false],
])('from onDelete %s to %s, warns: %s', async (before, after, warns) => {
  const warnings = catchWarnings(CODE)
  const old = await open(shop(referring(before)))
  await old.reopen(shop(referring(after)))
  await old.reopen(shop(referring(after)))
  const text = `invoices: onDelete of customer, which refers to customers, changes from ${before} to ${after}`
  expect(warnings()).toEqual(warns ? [expect.stringContaining(text)] : [])
})

it('warns of a feed that shrinks, and not of one that grows', async () => {
  const warnings = catchWarnings(CODE)
  const old = await open(shop({ changes: { maxLength: 5 } }))
  await old.reopen(shop({ changes: { maxLength: 20 } }))
  expect(warnings()).toEqual([])
  await old.reopen(shop({ changes: { maxLength: 3 } }))
  expect(warnings()).toEqual([expect.stringContaining('invoices: the change feed shrinks from 20 to 3')])
  await old.invoices.insertMany(times(10, (n) => ({ n, customer: null })))
  expect(await old.stored.changeCount('invoices')).toBe(3)
})

it.each(['foreground', 'background'])(
  'warns of each rule that pruning drops in the %s',
  async (buildIndexes) => {
    const warnings = catchWarnings(CODE)
    const old = await open(
      shop({ ...referring('restrict'), unique: ['n'], sortable: ['n'], changes: { maxLength: 5 } }),
    )
    await old.invoices.insert({ n: 1, customer: null })
    await old.reopen(shop())
    expect(warnings()).toEqual([])
    await old.reopen(shop(), { pruneIndexes: true, buildIndexes })
    await expect
      .poll(warnings)
      .toEqual([
        expect.stringContaining('invoices: the reference from customer to customers is dropped'),
        expect.stringContaining('invoices: the unique rule on n is dropped'),
        expect.stringContaining('invoices: the change feed is dropped'),
      ])
  },
)

it('loosens nothing, not even for a while, in an opening that fails', async () => {
  const warnings = catchWarnings(CODE)
  const old = await open(shop({ ...referring('restrict'), changes: { maxLength: 1000 } }))
  await old.customers.insert({ id: 'c' })
  await old.invoices.insertMany(times(300, (n) => ({ n: Math.min(n, 298), customer: 'c' })))
  const writes = []
  const onProgress = () => writes.push(old.invoices.insert({ n: -1 - writes.length, customer: null }))
  const looser = shop({ ...referring('cascade'), changes: { maxLength: 3 }, unique: ['n'] })
  expect(await codeOf(old.reopen(looser, { onProgress }))).toBe('conflict')
  await Promise.all(writes)
  expect(writes).not.toEqual([])
  expect(await old.stored.changeCount('invoices')).toBe(300 + writes.length)
  expect([await codeOf(old.customers.delete('c')), warnings()]).toEqual(['reference_violation', []])
})
