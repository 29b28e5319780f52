/** A write is built again when another process has changed the stored definition, and the application's code is not run again. */
import { expect, it, vi } from 'vitest'
import { z } from 'zod'
import { defineResource } from '../../src/index.js'
import { restRouter } from '../../src/rest/index.js'
import { codeOf, useSpaces } from '../support/space.js'
import { idsOf } from '../support/store.js'

const { open } = useSpaces()

const schema = z.object({ name: z.string(), n: z.int() })
const plain = defineResource({ name: 'rows', schema })
const indexed = defineResource({ name: 'rows', schema, filterable: ['name', 'n'] })
const wider = { name: 'rows', schema: schema.extend({ shelf: z.string().optional() }) }

it.each([
  ['an update', (space, change) => space.rows.update('a', change)],
  [
    'a transaction',
    (space, change) => space.store.transaction((tx) => tx.handler('rows').update('a', change)),
  ],
])('%s keeps an index that was added after it read the item', async (_, write) => {
  const space = await open([plain])
  await space.rows.insert({ id: 'a', name: 'first', n: 1 })
  let runs = 0
  let later = null
  await write(space, async ({ n }) => {
    runs++
    later ??= await space.reopen([indexed])
    return { n: n + 1 }
  })
  expect(runs).toBe(1)
  expect(idsOf(await later.rows.find({ filter: { n: 2, name: 'first' } }))).toEqual(['a'])
  await later.expectSound()
})

it.each([
  ['an update', (space, change) => space.rows.update('a', change)],
  [
    'a transaction',
    (space, change) => space.store.transaction((tx) => tx.handler('rows').update('a', change)),
  ],
])('%s reads the item again if the new index needs a field that its schema lacks', async (_, write) => {
  const first = await open([defineResource(wider)])
  await first.rows.insert({ id: 'a', name: 'first', n: 1, shelf: 'top' })
  const space = await first.reopen([plain])
  const compound = defineResource({
    ...wider,
    filterable: ['shelf'],
    sortable: ['n'],
    indexes: [['shelf', 'n']],
  })
  let runs = 0
  let later = null
  await write(space, async ({ n }) => {
    runs++
    later ??= await space.reopen([compound])
    return { n: n + 1 }
  })
  expect(runs).toBe(2)
  expect((await later.rows.find({ filter: { shelf: 'top' }, sort: 'n' })).items).toMatchObject([
    { id: 'a', n: 2 },
  ])
  await later.expectSound()
})

it("refuses a write whose unique rule was pruned before it runs the application's code", async () => {
  const space = await open([defineResource({ name: 'rows', schema, unique: ['name'] })])
  await space.rows.insert({ id: 'a', name: 'first', n: 1 })
  await space.reopen([plain], { pruneIndexes: true })
  // This query shows the first store that the catalogue has changed.
  await space.rows.count()
  const code = vi.fn()
  const app = restRouter(space.store, { rows: { hooks: { beforeUpdate: code } } }, { onError() {} })
  const body = JSON.stringify({ name: 'second', n: 1 })
  const put = await app.request('/rows/a', {
    method: 'PUT',
    body,
    headers: { 'Content-Type': 'application/json' },
  })
  expect([put.status, await codeOf(space.rows.migrate(code))]).toEqual([503, 'index_not_ready'])
  expect(code).not.toHaveBeenCalled()
})
