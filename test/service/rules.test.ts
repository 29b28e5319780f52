/** Drives the service with a plain caller and no front end. */

import { describe, expect, it, onTestFinished } from 'vitest'
import { z } from 'zod'
import { defineResource, openStore } from '../../src/index.js'
import type { Doc } from '../../src/schema/values/documents.js'
import { ClientFilter } from '../../src/service/client-query.js'
import { createView } from '../../src/service/read/view.js'
import { extendRules, parseParentField, type Rules, referenceTargetsOf } from '../../src/service/rules.js'
import { createService } from '../../src/service/service.js'
import { useRedis } from '../support/server.js'

const redis = useRedis()

const teams = defineResource({
  name: 'teams',
  schema: z.object({ tenant: z.string(), secret: z.string().default('team secret') }),
  filterable: ['tenant'],
  hidden: ['secret'],
})
const notes = defineResource({
  name: 'notes',
  schema: z.object({
    tenant: z.string(),
    title: z.string(),
    team: z.string().optional(),
    secret: z.string().optional(),
  }),
  filterable: ['tenant', 'title', 'secret'],
  sortable: ['title', 'secret'],
  unique: ['secret'],
  references: { team: { to: 'teams' } },
  hidden: ['secret'],
  changes: { maxLength: 100 },
  files: { scan: { maxBytes: 100 } },
})

interface User {
  readonly tenant: string
}

const ada: User = { tenant: 'a' }
const scope = ({ tenant }: User) => ({ tenant })
const LIMITS = { path: 'embed', remedy: 'ask for less', rows: 100, lists: 100, expandedBytes: 100_000 }
const where = (filter: Doc) => new ClientFilter(filter)
const titlesOf = (items: Doc[]) => items.map(({ title }) => title)

async function setUp(binding: Doc = {}) {
  const store = await openStore({
    redis: redis.target(),
    namespace: await redis.namespace(),
    resources: [teams, notes],
  })
  onTestFinished(() => store.close())
  await store.handler('teams').insertMany([
    { id: 'ours', tenant: 'a' },
    { id: 'theirs', tenant: 'b' },
  ] as never)
  const stored = store.handler('notes')
  await stored.insertMany([
    { id: 'a1', tenant: 'a', title: 'one', team: 'ours', secret: 's1' },
    { id: 'a2', tenant: 'a', title: 'two', team: 'theirs', secret: 's2' },
    { id: 'b1', tenant: 'b', title: 'one', team: 'ours', secret: 's3' },
  ] as never)
  const service = createService(store)
  const teamRules = extendRules(service.rulesOf('teams'), 'teams', { scope })
  const own = extendRules(service.rulesOf('notes'), 'notes', { scope, ...binding })
  const rules: Rules = { ...own, referenceTargets: referenceTargetsOf(own.model, () => [teamRules]) }
  const session = service.as(ada)
  return { stored, session, rules, teamRules, handler: await session.handler(rules) }
}

async function collect<T>(items: AsyncIterable<T>): Promise<T[]> {
  const all: T[] = []
  for await (const item of items) all.push(item)
  return all
}

describe('a scope', () => {
  it('narrows every read', async () => {
    const { handler } = await setUp()
    expect(await handler.find({ total: true })).toMatchObject({
      items: [{ id: 'a1' }, { id: 'a2' }],
      total: 2,
    })
    expect(titlesOf(await collect(handler.iterate({ sort: '-title' })))).toEqual(['two', 'one'])
    expect(await handler.count(where({ title: 'one' }))).toBe(1)
    expect(await handler.aggregate({ groupBy: 'tenant' })).toEqual([{ value: 'a', count: 2 }])
    expect([await handler.exists({ id: 'a1' }), await handler.exists({ id: 'b1' })]).toEqual([true, false])
    expect((await handler.explain()).plan.filter.join()).toContain('tenant')
    await expect(handler.get('b1')).rejects.toMatchObject({ code: 'not_found' })
  })

  it("keeps every write and file call off another tenant's item", async () => {
    const { handler, stored } = await setUp()
    await stored.files.write('b1', 'scan', new Uint8Array(3))
    const before = await stored.get('b1')
    const calls = [
      () => handler.update('b1', { format: 'fields', body: { title: 'x' } }),
      () => handler.replace('b1', { title: 'x' }),
      () => handler.delete('b1'),
      () => handler.files.read('b1', 'scan', false, async (file) => file.size),
      () => handler.files.write('b1', 'scan', new Uint8Array(1)),
      () => handler.files.delete('b1', 'scan'),
    ]
    for (const call of calls) await expect(call()).rejects.toMatchObject({ code: 'not_found' })
    expect(await handler.clear({ filter: where({}) })).toBe(2)
    expect((await stored.find()).items).toEqual([before])
  })

  it('fills in a new item, and refuses one that would lie outside it', async () => {
    const { handler, stored } = await setUp()
    expect(await handler.insert({ title: 'new' })).toMatchObject({ tenant: 'a' })
    const calls = [
      () => handler.insert({ title: 'x', tenant: 'b' }),
      () => handler.insertMany([{ title: 'x' }, { title: 'x', tenant: 'b' }]),
      () => handler.update('a1', { format: 'merge', body: { title: 'x', tenant: 'b' } }),
      () => handler.replace('a1', { title: 'x', tenant: 'b' }),
    ]
    for (const call of calls) await expect(call()).rejects.toMatchObject({ code: 'forbidden' })
    await expect(handler.insert({ title: 'x', team: 'theirs' })).rejects.toMatchObject({
      code: 'reference_violation',
    })
    expect(await stored.count({ title: 'x' })).toBe(0)
  })

  it('holds for parents, and for what is embedded', async () => {
    const { session, handler, rules, teamRules } = await setUp()
    const field = parseParentField('field', 'team', rules.model, teamRules.model)
    const child = { ...rules, parent: { rules: teamRules, field } }
    expect((await (await session.handler(child, ['ours'])).find()).items).toMatchObject([{ id: 'a1' }])
    await expect(session.handler(child, ['theirs'])).rejects.toMatchObject({ code: 'not_found' })
    await expect(session.handler(child)).rejects.toThrow('parent')

    const children = {
      key: 'notes',
      name: 'notes',
      kind: 'children',
      view: createView(rules),
      field,
      query: { limit: 5 },
    } as const
    const team = createView(teamRules, { all: true, fields: [children] })
    const view = createView(rules, {
      all: false,
      fields: [{ key: 'team', name: 'team', kind: 'reference', view: team }],
    })
    const shown = await handler.embed((await handler.find()).items, view, LIMITS)
    expect(shown).toMatchObject([{ team: { id: 'ours', notes: [{ id: 'a1' }] } }, { team: null }])
    expect(JSON.stringify(shown)).not.toContain('secret')
  })

  it('narrows the change feed', async () => {
    const { handler, stored } = await setUp()
    const { changes, stop } = await handler.watch()
    await stored.update('b1', { title: 'theirs' })
    await stored.update('a1', { title: 'ours' })
    const { value } = await changes[Symbol.asyncIterator]().next()
    stop()
    expect(value).toMatchObject({ type: 'update', id: 'a1', item: { title: 'ours' } })
    expect(value.item).not.toHaveProperty('secret')
  })
})

describe('a hidden field', () => {
  it('is in nothing that a call returns or passes to a callback', async () => {
    const { handler, stored } = await setUp()
    const seen: unknown[] = []
    const precondition = (current: unknown) => void seen.push(current)
    const read = (shown: Doc) => {
      seen.push(shown)
      return { fields: { title: 'x' }, removed: [] }
    }
    const results = [
      await handler.get('a1'),
      await handler.get('a1', { fields: ['secret'] }),
      ...(await handler.find()).items,
      ...(await collect(handler.iterate())),
      await handler.insert({ title: 'x', secret: 's4' }),
      ...(await handler.insertMany([{ title: 'x', secret: 's5' }])),
      await handler.update('a1', { format: 'form', body: {}, read }, { precondition }),
      (await handler.replace('a1', { title: 'y' }, { precondition })).item,
      await handler.delete('a2', { precondition }),
    ]
    expect([results.length, seen.length]).toEqual([11, 4])
    for (const item of [...results, ...seen]) {
      expect(item).toHaveProperty('_etag')
      expect(item).not.toHaveProperty('secret')
    }
    expect(await stored.get('a1')).toMatchObject({ title: 'y', secret: 's1' })
  })

  it('is unknown to every query', async () => {
    const { handler } = await setUp()
    const filter = where({ secret: 's1' })
    const calls = [
      () => handler.find({ filter }),
      () => handler.find({ sort: 'secret' }),
      () => handler.get('a1', { filter }),
      () => handler.count(filter),
      () => handler.exists(filter.given),
      () => handler.aggregate({ groupBy: 'secret' }),
      () => handler.explain({ filter }),
      () => collect(handler.iterate({ filter })),
      () => handler.watch({ filter }),
      () => handler.delete('a1', { filter }),
      () => handler.clear({ filter }),
    ]
    for (const call of calls) await expect(call()).rejects.toMatchObject({ code: 'invalid_query' })
  })

  it('is named by no conflict and no plan', async () => {
    const { handler } = await setUp()
    const taken = { code: 'conflict', message: 'a unique value is taken; choose another' }
    await expect(handler.insert({ title: 'x', secret: 's3' })).rejects.toMatchObject(taken)
    await expect(handler.update('a1', { format: 'fields', body: { secret: 's3' } })).rejects.toMatchObject(
      taken,
    )
    const bySecret = await setUp({ scope: () => ({ secret: 's1' }) })
    await expect(bySecret.handler.explain()).rejects.toMatchObject({ code: 'forbidden' })
  })
})

describe('hooks', () => {
  it('get the caller, around every write', async () => {
    const calls: string[] = []
    const names = ['Insert', 'Update', 'Delete', 'Clear'].flatMap((event) => [
      `before${event}`,
      `after${event}`,
    ])
    const record = (name: string) => (caller: unknown) =>
      void calls.push(caller === ada ? name : 'another caller')
    const { handler } = await setUp({ hooks: Object.fromEntries(names.map((name) => [name, record(name)])) })
    await handler.insert({ title: 'x' })
    await handler.update('a1', { format: 'fields', body: { title: 'x' } })
    await handler.delete('a1')
    await handler.clear({ filter: where({ title: 'x' }) })
    expect(calls.splice(0)).toEqual(names)
    await handler.insertMany([{ title: 'x' }])
    await handler.replace('a2', { title: 'x' })
    await handler.files.write('a2', 'scan', new Uint8Array(1))
    // An upload is checked when it begins, and again when it is committed.
    expect(calls).toEqual([...names.slice(0, 4), 'beforeUpdate', 'beforeUpdate'])
  })

  it('narrow every read, and cannot lift the scope', async () => {
    const beforeFind = (_: User, query: Doc) => ({ ...query, filter: { title: 'one' } })
    const afterFind = (_: User, items: Doc[]) =>
      items.map((item) => ({ ...item, title: `${item.secret}`.length }))
    const { handler } = await setUp({ hooks: { beforeFind, afterFind } })
    expect(titlesOf((await handler.find({ fields: ['title'] })).items)).toEqual([2])
    expect(titlesOf(await collect(handler.iterate()))).toEqual([2])
    expect(await handler.get('a1')).toMatchObject({ title: 2 })
    expect(await handler.count()).toBe(1)
    expect(await handler.aggregate({ groupBy: 'title' })).toEqual([{ value: 'one', count: 1 }])
    await expect(handler.get('a2')).rejects.toMatchObject({ code: 'not_found' })
  })
})

it("parses the client's filter once, and the scope once for each session", async () => {
  const reads = { filter: 0, scope: 0 }
  /** The parser lists the operators of a condition once. */
  const counted = (name: keyof typeof reads, operators: Doc): Doc =>
    new Proxy(operators, {
      ownKeys(target) {
        reads[name]++
        return Reflect.ownKeys(target)
      },
    })
  const { session, rules, handler } = await setUp({
    scope: () => ({ tenant: counted('scope', { $eq: 'a' }) }),
  })
  const page = await handler.find({
    filter: where({ title: counted('filter', { $eq: 'one' }) }),
    total: true,
  })
  await (await session.handler(rules)).count()
  expect(page).toMatchObject({ items: [{ id: 'a1' }], total: 1 })
  expect(reads).toEqual({ filter: 1, scope: 1 })
})
