import { defineResource, openStore } from 'redis-resources'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { expectIssue, ids } from '../rest/api.js'
import { markIndexes } from '../support/engine.js'
import { useRedis } from '../support/server.js'
import { admin } from './api.js'

const redis = useRedis()
const schema = z.object({
  title: z.string(),
  n: z.int(),
  n_gt: z.int().optional(),
  done: z.boolean(),
  at: z.date(),
  tags: z.array(z.string()),
  place: z.object({ city: z.string() }).optional(),
})

describe.each([1, 4])('with %i partitions', (partitions) => {
  const filterable = ['n', 'n_gt', 'done', 'at', 'tags', 'place.city'] as const
  const tasks = defineResource({
    name: 'tasks',
    schema,
    filterable,
    sortable: ['n'],
    searchable: ['title'],
    partitions,
  })

  async function start() {
    const served = await admin(redis, [tasks])
    await served.store.handler('tasks').insertMany(
      [
        {
          id: 'a',
          title: 'red fox',
          n: 1,
          n_gt: 2,
          done: true,
          at: new Date('2026-03-01T23:59:59.999Z'),
          tags: ['x'],
        },
        {
          id: 'b',
          title: 'red hen',
          n: 2,
          done: false,
          at: new Date('2026-03-02'),
          tags: [],
          place: { city: '7' },
        },
        { id: 'c', title: 'owl', n: 3, done: false, at: new Date('2026-03-03'), tags: ['x', 'y'] },
      ],
      { atomic: false },
    )
    return served
  }

  test('filters are read by the type of their field', async () => {
    const { get } = await start()
    const cases: [object, string][] = [
      [{ n: '2' }, 'b'],
      [{ n: ['1', 3] }, 'ac'],
      [{ n_gte: '2', n_ne: 3 }, 'b'],
      [{ n_gt: 2 }, 'a'],
      [{ done: 'true' }, 'a'],
      [{ place: { city: 7 } }, 'b'],
      [{ at: '2026-03-01' }, 'a'],
      [{ at_lte: '2026-03-01' }, 'a'],
      [{ at_ne: '2026-03-01' }, 'bc'],
      [{ tags: null }, 'b'],
      [{ q: 'red', n: { $lt: '2' } }, 'a'],
      [{ q: ' ' }, 'abc'],
      [{ $or: [{ n_lt: 2 }, { tags: 'y' }] }, 'ac'],
    ]
    for (const [filter, found] of cases)
      expect(ids(await get('tasks', { filter })).join(''), JSON.stringify(filter)).toBe(found)
  })

  test('what is not understood is refused', async () => {
    const { get } = await start()
    const cases = [
      { filter: { nope: 1 } },
      { filter: { n: 'x' } },
      { filter: { place: {} } },
      { sort: ['title', 'ASC'] },
      { sort: ['n'] },
      { range: [0, 10_000] },
      { range: [5, 1] },
      { embed: ['n'] },
      { _page: 1 },
    ]
    for (const parameters of cases)
      expectIssue(await get('tasks', parameters), Object.keys(parameters).join())
    expect((await get('taks')).body.message).toContain('did you mean "tasks"')
  })

  test('while its own indices are building, only what needs them is refused', async () => {
    const { store, get } = await start()
    const needy = () =>
      Promise.all([
        get('tasks', { filter: { done: true } }),
        get('tasks', { filter: { q: 'red' } }),
        get('tasks', { sort: ['n', 'ASC'] }),
        get('_facets/tasks', { by: 'done' }),
        get('_explain/tasks', { filter: { done: true } }),
        get('_export/tasks', { filter: { done: true } }),
      ])
    await markIndexes(store, 'tasks', 'building')
    const [info] = (await get('_resources')).items
    expect(info?.count).toBe(3)
    expect(info?.indexes).toContainEqual(expect.objectContaining({ paths: ['done'], state: 'building' }))
    expect(ids(await get('tasks'))).toEqual(['a', 'b', 'c'])
    for (const { status, body } of await needy())
      expect([status, body.error]).toEqual([503, 'index_not_ready'])
    await markIndexes(store, 'tasks', 'ready')
    for (const { status } of await needy()) expect(status).toBe(200)
  })

  test('ranges, facets, plans and the description', async () => {
    const { get } = await start()
    expect((await get('tasks', { range: [1, 9] })).headers.get('Content-Range')).toBe('tasks 1-2/3')
    expect((await get('_facets/tasks', { by: 'done', filter: '', limit: 1 })).body).toEqual([
      { value: false, count: 2 },
    ])
    expect((await get('_facets/tasks', { by: 'tags', filter: { n: '2' } })).body).toEqual([
      { value: null, count: 1 },
    ])
    const { body } = await get('_explain/tasks', { sort: ['n', 'DESC'] })
    expect([body.script, body.plan]).toMatchObject([undefined, { order: expect.arrayContaining(['-n']) }])
    const [info] = (await get('_resources')).items
    expect(info).toMatchObject({
      name: 'tasks',
      count: 3,
      creatable: true,
      searchable: true,
      facets: ['done'],
    })
    expect(info?.filterable).toContainEqual({
      path: 'at',
      types: ['date'],
      array: false,
      nullable: false,
      optional: false,
      time: 'instant',
    })
    expect(info?.indexes).toContainEqual({ kind: 'words', paths: ['title'], state: 'ready' })
  })
})

test('an index that another process is building is listed', async () => {
  const definition = { name: 'rows', schema: z.object({ n: z.int() }) }
  const { store, get, namespace } = await admin(redis, [defineResource(definition)])
  await store.handler('rows').insertMany(Array.from({ length: 1000 }, (_, n) => ({ n })))
  let listed: ReturnType<typeof get> | undefined
  const onProgress = () => {
    listed ??= get('_resources')
  }
  const resources = [defineResource({ ...definition, sortable: ['n'] })]
  await (await openStore({ redis: redis.target(), namespace, resources, onProgress })).close()
  expect((await listed)?.items[0]?.indexes).toMatchObject([
    { paths: ['n'], state: 'building', progress: { total: 1000 } },
  ])
})
