/** Digits with leading zeros are the same bigint by every route, and a backup still restores a string that has them. */
import { expect, it } from 'vitest'
import { restRouter } from '../../../src/rest/index.js'
import { lines, useProjects } from './project.js'

const { open } = useProjects()
const things = (serial) => `{ name: 'things', schema: z.object({ serial: ${serial} }) }`

it('reads "007" as 7n over REST, in a new row and in a row that REST has shown', async () => {
  const project = await open([things('z.bigint()')])
  const app = restRouter(project.store, { things: { modes: ['create'] } })
  const body = JSON.stringify({ id: 'rest', serial: '007' })
  const headers = { 'Content-Type': 'application/json' }
  const shown = await (await app.request('/things', { method: 'POST', headers, body })).json()
  const rows = [
    { id: 'new', serial: '007' },
    { ...shown, id: 'shown', serial: '007' },
  ]
  expect(await project.load('things', lines(rows))).toMatchObject({ status: 0 })
  const serials = (await project.all('things')).map(({ id, serial }) => [id, serial])
  expect(Object.fromEntries(serials)).toEqual({ rest: 7n, new: 7n, shown: 7n })
})

it('restores a stored string "007" from a backup as that string, though the field has become a bigint', async () => {
  const old = await open([things('z.string()')])
  await old.things.insertMany(['007', '-0', '7'].map((serial) => ({ id: serial, serial })))
  const source = await open([things('z.bigint()')], {}, old.namespace)
  await source.things.insert({ id: 'long', serial: 10n ** 1200n })
  const backup = (await source.run(['export', 'things'])).stdout
  // Every release has written it without a tag.
  expect(backup).toMatch(/"serial":"007"(?!.*\$tagged)/)
  const target = await open([things('z.bigint()')])
  expect(await target.load('things', backup, '--allow-misfits')).toMatchObject({ status: 0 })
  const serials = (await target.all('things')).map(({ id, serial }) => [id, serial])
  expect(Object.fromEntries(serials)).toEqual({ '007': '007', '-0': '-0', 7: '7', long: 10n ** 1200n })
})
