import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { z } from 'zod'
import { defineResource } from '../../src/index.js'
import { runProgram } from '../support/processes.js'
import { codeOf } from '../support/space.js'
import { collect, idAt, idsOf, times } from '../support/store.js'
import { rows, schema, useRows } from './numbered-rows.js'

const { redis, open, openLoaded } = useRows()

function spyOnWarnings() {
  const spy = vi.spyOn(process, 'emitWarning').mockImplementation(() => undefined)
  onTestFinished(() => spy.mockRestore())
  return spy
}

describe('a build', () => {
  it('reports its progress, and goes on where a killed process stopped', { tags: ['slow'] }, async () => {
    const old = await openLoaded(2000)
    expect(
      (await runProgram(new URL('builder.ts', import.meta.url), redis.url, old.namespace).ended).signal,
    ).toBe('SIGKILL')
    await old.rows.update(idAt(0), { n: 5000 })
    const reports = []
    const next = await old.reopen(rows({ sortable: ['n'] }), {
      onProgress: (progress) => reports.push(progress),
    })
    expect(reports.map(({ done }) => done)).toEqual([1000, 1200, 1400, 1600, 1800, 2000])
    expect(reports[0]).toEqual({ resource: 'rows', paths: ['n'], done: 1000, total: 2000 })
    expect(idsOf(await next.rows.find({ sort: '-n', limit: 2 }))).toEqual([idAt(0), idAt(1999)])
    await next.expectSound()
  })

  it('in the background refuses only what needs the index, until it is complete', async () => {
    const old = await openLoaded(5000)
    const { rows: handler, expectSound } = await old.reopen(rows({ filterable: ['n'], unique: ['n'] }), {
      buildIndexes: 'background',
    })
    const calls = [
      handler.count({ n: 7 }),
      handler.insert({ n: 4999 }),
      handler.count(),
      handler.delete(idAt(1)),
    ]
    expect(await Promise.all(calls.map(codeOf))).toEqual(['index_not_ready', 'index_not_ready', 'ok', 'ok'])
    await vi.waitFor(async () => expect(await handler.count({ n: { $lt: 10 } })).toBe(9), 30_000)
    expect(await codeOf(handler.insert({ n: 4999 }))).toBe('conflict')
    await expectSound()
  })

  it('in the background warns when the items rule it out', async () => {
    const warn = spyOnWarnings()
    const old = await openLoaded(4, (i) => ({ n: i % 2 }))
    await old.reopen(rows({ unique: ['n'] }), { buildIndexes: 'background' })
    await vi.waitFor(() => expect(warn).toHaveBeenCalledOnce(), 10_000)
    expect(warn.mock.calls[0][0]).toContain(`"${idAt(0)}" and "${idAt(2)}", "${idAt(1)}" and "${idAt(3)}"`)
  })

  it('of a reference holds back deletions of its targets', async () => {
    const linked = z.object({ n: z.int(), up: z.string().optional() })
    const old = await openLoaded(5000, (i) => ({ n: i, up: i === 4999 ? idAt(0) : undefined }), {
      schema: linked,
    })
    const next = await old.reopen(rows({ schema: linked, references: { up: { to: 'rows' } } }), {
      buildIndexes: 'background',
    })
    expect(await codeOf(old.rows.delete(idAt(0)))).toBe('index_not_ready')
    await vi.waitFor(
      async () => expect(await codeOf(next.rows.delete(idAt(0)))).toBe('reference_violation'),
      30_000,
    )
  })
})

describe('a rule that the items break', () => {
  it('fails every process that opens with it at once', async () => {
    for (let round = 0; round < 5; round++) {
      const old = await openLoaded(600, (i) => ({ n: Math.min(i, 598) }))
      const openings = times(3, () => codeOf(old.reopen(rows({ unique: ['n'] }))))
      expect(await Promise.all(openings)).toEqual(['conflict', 'conflict', 'conflict'])
    }
  })

  it('takes back the new rules of the other resources too', async () => {
    const others = (name, unique) => defineResource({ name, schema, unique })
    const old = await open([others('a'), ...rows(), others('b')])
    await Promise.all([
      old.a.insert({ n: 1 }),
      old.b.insert({ n: 1 }),
      old.rows.insertMany([{ n: 1 }, { n: 1 }]),
    ])
    expect(
      await codeOf(old.reopen([others('a', ['n']), ...rows({ unique: ['n'] }), others('b', ['n'])])),
    ).toBe('conflict')
    await Promise.all([old.a, old.b].map((handler) => handler.insertMany([{ n: 1 }, { n: 1 }])))
  })

  it('fills no default that it is about', async () => {
    const old = await openLoaded(2)
    const before = await old.rows.find()
    const wider = schema.extend({ nick: z.string().default('anon') })
    expect(await codeOf(old.reopen(rows({ schema: wider, unique: ['nick'] })))).toBe('conflict')
    expect(await old.rows.find()).toEqual(before)
  })
})

it('refuses writes under a declared rule that another process has pruned', async () => {
  const strict = await openLoaded(1, undefined, { unique: ['n'] })
  await strict.reopen(rows(), { pruneIndexes: true })
  expect(await codeOf(strict.rows.insert({ n: 0 }))).toBe('index_not_ready')
})

it('leaves nothing behind when the last bitmap index is pruned', async () => {
  const flagged = schema.extend({ on: z.boolean() })
  const old = await openLoaded(20, (n) => ({ n, on: true }), { schema: flagged, filterable: ['on'] })
  await (await old.reopen(rows({ schema: flagged }), { pruneIndexes: true })).expectSound()
})

describe("a new field's default", () => {
  let serial = 0
  const wider = schema.extend({
    tier: z.enum(['free', 'paid']).default('free'),
    key: z.string().default(() => `k${serial++}`),
  })

  it('is given to stored items, and by a process that does not know the field', async () => {
    const old = await openLoaded(500)
    const before = await old.rows.get(idAt(0))
    const next = await old.reopen(rows({ schema: wider, filterable: ['tier'], unique: ['key'] }))
    const filled = await collect(next.rows.iterate())
    expect(new Set(filled.map(({ key }) => key)).size).toBe(500)
    expect(filled[0]).toMatchObject({ tier: 'free', created: before.created, updated: before.updated })

    await next.rows.update(idAt(1), { tier: 'paid' })
    await old.rows.update(idAt(1), { n: -1 })
    expect(await old.rows.insert({ id: 'late', n: 0 })).not.toHaveProperty('tier')
    expect([await next.rows.count({ tier: 'free' }), await next.rows.count({ tier: 'paid' })]).toEqual([
      500, 1,
    ])
    await next.expectSound()
  })

  it('is not given when a new unique rule fails', async () => {
    const old = await openLoaded(500, (i) => ({ n: Math.min(i, 498) }))
    const [keys, before] = [await old.stored.keys(), await old.rows.get(idAt(0))]
    expect(await codeOf(old.reopen(rows({ schema: wider, filterable: ['tier'], unique: ['n'] })))).toBe(
      'conflict',
    )
    expect([await old.stored.keys(), await old.rows.get(idAt(0))]).toEqual([keys, before])
    await old.rows.insert({ id: 'late', n: 0 })
    expect(await old.stored.fields('rows', 'late')).not.toHaveProperty('tier')
  })
})

it.each([
  ['allkeys-lru', 1],
  ['volatile-lru', 1],
  ['noeviction', 0],
])('warns at opening about the eviction policy %s %i times', async (policy, count) => {
  const warn = spyOnWarnings()
  await redis.client.config('SET', 'maxmemory-policy', policy)
  await open(rows())
  expect(warn).toHaveBeenCalledTimes(count)
})
