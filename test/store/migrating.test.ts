import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { idAt } from '../support/store.js'
import { rows, schema, useRows } from './numbered-rows.js'

const { openLoaded } = useRows()

describe('migrate', () => {
  const renamed = z.object({ count: z.int(), cents: z.number().transform((n) => n * 100) })
  const openOld = (count) =>
    openLoaded(count, (i) => ({ n: i, cents: 1 }), { schema: schema.extend({ cents: renamed.shape.cents }) })

  it('renames a field, runs no transform twice, and skips what is already done', async () => {
    const next = await (await openOld(300)).reopen(rows({ schema: renamed, filterable: ['count'] }))
    expect((await next.store.check()).problems).toHaveLength(300)
    const rename = ({ n, ...row }) => ({ ...row, count: row.count ?? n })
    expect([
      await next.rows.migrate(rename),
      await next.rows.migrate(rename),
      await next.rows.migrate(() => undefined),
    ]).toEqual([300, 0, 0])
    expect(await next.rows.findOne({ filter: { count: 7 } })).toMatchObject({ id: idAt(7), cents: 100 })
    expect(await next.stored.fields('rows', idAt(7))).not.toHaveProperty('n')
    await next.expectSound()
  })

  it('keeps a field that the schema lacks if the function hands it back', async () => {
    const next = await (await openOld(1)).reopen(rows({ schema: renamed }))
    await next.rows.migrate((row) => ({ ...row, count: 1, cents: 2 }))
    expect(await next.stored.fields('rows', idAt(0))).toMatchObject({ n: 0, cents: 200 })
  })

  it('loses no concurrent update', async () => {
    const { rows: handler } = await openLoaded(3)
    let raced = false
    await handler.migrate(async (row) => {
      if (!raced) await handler.update(idAt(1), { $inc: { n: 10 } })
      raced = true
      return { n: row.n + 100 }
    })
    expect((await handler.find()).items.map(({ n }) => n)).toEqual([100, 111, 102])
  })

  it('gives up on an item that changes every time', async () => {
    const old = await openLoaded(1)
    const { rows: handler } = await old.reopen(rows(), { timeout: 500 })
    const migrating = handler.migrate((row) => old.rows.update(row.id, { $inc: { n: 1 } }))
    await expect(migrating).rejects.toMatchObject({
      code: 'timeout',
      message: expect.stringContaining(idAt(0)),
    })
  })

  it.each([
    ['invalid_item', () => ({ n: 'x' })],
    ['invalid_item', () => ({ n: 1000, typo: 1 })],
    ['invalid_item', () => ({ n: 1000, id: 'other' })],
    ['invalid_item', () => null],
    ['conflict', () => ({ n: 99 })],
  ])('stops with %s, naming the item', async (code, wrong) => {
    const { rows: handler } = await openLoaded(100, undefined, { unique: ['n'] })
    const migrating = handler.migrate((row) => (row.n === 7 ? wrong() : undefined))
    await expect(migrating).rejects.toMatchObject({ code, message: expect.stringContaining(`"${idAt(7)}"`) })
    expect((await handler.get(idAt(7))).n).toBe(7)
  })
})
