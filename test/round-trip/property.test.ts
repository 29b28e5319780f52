// @module-tag slow
import fc from 'fast-check'
import { defineResource } from 'redis-resources'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { useProjects } from '../cli/transfer/project.js'
import { useSpaces } from '../support/space.js'
import { content, routesOf } from './routes.js'
import { itemsOf } from './schemas.js'

const { open } = useSpaces()
const projects = useProjects()

const things = (text) => defineResource({ name: 'things', schema: new Function('z', `return ${text}`)(z) })

/** Stores the item, and runs `check` with a process that has its definition and with one that has an older. */
async function withBoth({ text, older, data }, check) {
  const current = await open([things(text)])
  const earlier = await current.reopen([things(older)])
  const stored = await current.things.insert({ ...data, id: 'a' })
  const read = () => current.things.get('a')
  for (const process of [current, earlier]) await check(process, stored, read)
  await Promise.all([current.store.close(), earlier.store.close()])
}

test('an item that is read and written back changes only in its ETag and updated', async () => {
  const property = fc.asyncProperty(itemsOf(1, 4), (item) =>
    withBoth(item, async (process, stored, read) => {
      for (const [route, writeBack] of Object.entries(routesOf(process.store))) {
        const before = await read()
        await writeBack((copy) => copy)
        const after = await read()
        expect(content(after), route).toStrictEqual(content(stored))
        expect(after._etag, route).not.toBe(before._etag)
      }
      // migrate also validates, so an older schema may refuse the item.
      const changed = await process.things.migrate((copy) => copy).catch((error) => error.code)
      expect([0, 'invalid_item']).toContain(changed)
      expect(content(await read())).toStrictEqual(content(stored))
    }),
  )
  await fc.assert(property, { seed: 31, numRuns: 80 })
})

/** An item whose lines are random objects with a `name` or not, and an edit of the lines that adds no input. */
const editedLists = fc.record({
  item: itemsOf(1, 3),
  named: fc.boolean(),
  order: fc.shuffledSubarray([0, 1, 2, 3], { minLength: 1 }),
  counted: fc.subarray([0, 1, 2, 3], { minLength: 1 }),
  seed: fc.nat(),
})

test('an edit among the elements of an array leaves their other values alone, or is refused', async () => {
  const outcomes = { written: 0, refused: 0 }
  const property = fc.asyncProperty(editedLists, ({ item, named, order, counted, seed }) => {
    const more = `price: z.number().transform((n) => n * 100), count: z.int(), name: z.string().optional()`
    const listOf = (line) => `z.object({ lines: z.array(${line}.extend({ ${more} })) })`
    const lines = [0, 1, 2, 3].map((i) => ({
      ...item.data,
      price: 2 + ((seed >> (2 * i)) % 4),
      count: 1,
      ...(named && { name: `n${i}` }),
    }))
    const edit = (copy) => ({
      ...copy,
      lines: order.map((i) => ({ ...copy.lines[i], count: counted.includes(i) ? 2 : 1 })),
    })
    const schemas = { text: listOf(item.text), older: listOf(item.older), data: { lines } }
    return withBoth(schemas, async (process, _, read) => {
      const routes = Object.entries(routesOf(process.store))
      for (const [route, writeBack] of routes.filter((_, i) => i % 3 === seed % 3)) {
        const owner = await process.reopen([things(schemas.text)])
        const stored = await owner.things.delete('a').then(() => owner.things.insert({ id: 'a', lines }))
        await owner.store.close()
        const refusal = await writeBack(edit).then(
          () => undefined,
          (error) => error,
        )
        outcomes[refusal ? 'refused' : 'written']++
        if (refusal) expect([route, named, refusal.code]).toEqual([route, false, 'invalid_item'])
        expect(content(await read()), route).toStrictEqual(content(refusal ? stored : edit(stored)))
      }
    })
  })
  await fc.assert(property, { seed: 32, numRuns: 60 })
  expect(Math.min(outcomes.written, outcomes.refused)).toBeGreaterThan(20)
})

test.each(['ndjson', 'json'])('an export as %s that is imported again changes no value', async (format) => {
  const [{ text, older, data }] = fc.sample(itemsOf(40, 40), { seed: 33, numRuns: 1 })
  const definition = (schema) => [`{ name: 'things', schema: ${schema} }`]
  const current = await projects.open(definition(text))
  const earlier = await projects.open(definition(older), {}, current.namespace)
  const stored = await current.things.insert({ ...data, id: 'a' })
  for (const { run, load } of [current, earlier]) {
    const { stdout } = await run(['export', 'things', '--format', format])
    expect(await load('things', stdout, '--upsert', '--allow-misfits')).toMatchObject({ status: 0 })
    expect(content(await current.things.get('a'))).toStrictEqual(content(stored))
  }
})
