import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { defineResource } from '../../src/index.js'
import { codeOf, useSpaces } from '../support/space.js'
import { idsOf, times } from '../support/store.js'
import { BLOG, posts, users } from './blog.js'

const { redis, open } = useSpaces()

describe('a definition', () => {
  const schema = z.object({ a: z.string(), n: z.int(), at: z.iso.datetime() })
  it.each([
    [{ b: { to: 'x' } }, /not in the schema/],
    [{ n: { to: 'x' } }, /must hold ids/],
    [{ at: { to: 'x' } }, /must hold ids/],
    [{ a: {} }, /needs `to`/],
    [{ a: 'x' }, /must be like \{ to:/],
    [{ a: { to: 'x', onDelete: 'setnull' } }, /did you mean "setNull"/],
    [{ a: { to: 'x', onDelete: 'setNull' } }, /nullable, optional or an array/],
  ])('is refused with references: %j', (references, message) => {
    expect(() => defineResource({ name: 'x', schema, references })).toThrow(message)
  })

  it('is refused when its target is not opened with it', async () => {
    await expect(open([posts])).rejects.toThrow('refers to "users", which is not in resources')
  })
})

it('refuses every write that would point at a missing item', async () => {
  const blog = await open(BLOG)
  await blog.users.insert({ id: 'ada' })
  const post = await blog.posts.insert({ author: 'ada' })
  const refused = (path) => ({
    code: 'reference_violation',
    issues: { [path]: [expect.stringContaining('users')] },
  })
  await expect(blog.posts.insert({ author: 'nobody' })).rejects.toMatchObject(refused('author'))
  await expect(blog.posts.insert({ author: '' })).rejects.toMatchObject(refused('author'))
  await expect(blog.posts.insertMany([{ author: 'ada' }, { author: 'x' }])).rejects.toMatchObject(
    refused('1.author'),
  )
  await expect(blog.posts.update(post.id, { editor: 'nobody' })).rejects.toMatchObject(refused('editor'))
  await expect(blog.posts.replace(post.id, { author: 'nobody' })).rejects.toMatchObject(refused('author'))
  expect((await blog.posts.find({ filter: { author: 'ada' } })).items).toEqual([post])
})

it.each(['a:b', 'a\tb\n', '\0', '{x}*', '😀'])('follows a reference to the id %j', async (id) => {
  const blog = await open(BLOG)
  await blog.users.insert({ id })
  await blog.posts.insert({ author: id })
  await blog.users.delete(id)
  expect(await blog.stored.kinds()).toEqual(['definitions'])
})

/** With the least budget nothing that cascades fits in one call, so the long way is taken. */
describe.each([
  ['in one call', {}],
  ['in steps', { budget: 1 }],
])('a deletion %s', (_, settings) => {
  async function openBlog(resources = BLOG) {
    const blog = await open(resources)
    if (resources === BLOG) {
      await blog.users.insertMany([{ id: 'ada' }, { id: 'bob' }])
      await blog.posts.insertMany([
        { id: 'p1', author: 'ada', editor: 'ada' },
        { id: 'p2', author: 'bob', editor: 'ada' },
      ])
      await blog.comments.insertMany([
        { id: 'c2', post: 'p2', parent: 'c1' },
        { id: 'c1', post: 'p1' },
        { id: 'c3', post: 'p2' },
      ])
    }
    Object.assign(blog.tuning, settings)
    return blog
  }

  it('cascades through a chain and sets null beside it', async () => {
    const blog = await openBlog()
    const before = await blog.posts.get('p2')
    await blog.users.delete('ada')
    expect(idsOf(await blog.comments.find())).toEqual(['c3'])
    const { items } = await blog.posts.find({ filter: { editor: null }, sort: 'editor,updated' })
    expect(items).toEqual([{ ...before, editor: null, updated: expect.any(Date), _etag: expect.any(String) }])
    expect(items[0]._etag).not.toBe(before._etag)
    await blog.expectSound()
  })

  it('is restricted from the far end of a chain, and changes nothing', async () => {
    const blog = await openBlog()
    await blog.invoices.insert({ post: 'p1' })
    const [keys, edited] = [await blog.stored.keys(), await blog.posts.get('p2')]
    for (const deleting of [() => blog.users.delete('ada'), () => blog.users.clear({ filter: {} })]) {
      await expect(deleting()).rejects.toMatchObject({
        code: 'reference_violation',
        issues: undefined,
        message: expect.stringContaining('invoices items refer by post'),
      })
    }
    expect([await blog.stored.keys(), await blog.posts.get('p2')]).toEqual([keys, edited])
  })

  it('is not restricted by an item that goes with it', async () => {
    const blog = await openBlog()
    await blog.invoices.insert({ post: 'p1', payer: 'ada' })
    await blog.users.delete('ada')
    expect(await blog.invoices.count()).toBe(0)
  })

  it('ends in a cycle and at an item that refers to itself', async () => {
    const blog = await openBlog()
    await blog.comments.update('c1', { parent: 'c2' })
    await blog.comments.update('c3', { parent: 'c3' })
    await blog.comments.delete('c2')
    expect(idsOf(await blog.comments.find())).toEqual(['c3'])
    await blog.comments.delete('c3')
    await blog.expectSound()
  })

  it('by clear counts only its own matches, and leaves no key', async () => {
    const blog = await openBlog()
    expect(await blog.users.clear({ filter: { id: { $regex: 'd' } } })).toBe(1)
    expect(await blog.users.clear({ filter: {} })).toBe(1)
    expect(await blog.stored.kinds()).toEqual(['definitions'])
  })

  it('takes a reference out as its schema allows, and leaves the rest of the field', async () => {
    const setNull = { to: 'users', onDelete: 'setNull' }
    const teams = defineResource({
      name: 'teams',
      schema: z.object({
        members: z.array(z.string()),
        lead: z.object({ user: z.string().optional(), since: z.date() }),
        seats: z.array(z.object({ user: z.string().nullable(), share: z.number() })),
      }),
      references: { members: setNull, 'lead.user': setNull, 'seats.user': setNull },
    })
    const blog = await openBlog([users, teams])
    await blog.users.insertMany([{ id: 'ada' }, { id: 'bob' }])
    const since = new Date(5)
    const seats = [
      { user: 'ada', share: 0.30000000000000004 },
      { user: 'bob', share: 1 },
    ]
    const { id } = await blog.teams.insert({
      members: ['ada', 'bob', 'ada'],
      lead: { user: 'ada', since },
      seats,
    })
    await blog.users.delete('ada')
    const team = await blog.teams.get(id)
    expect([team.members, team.lead, team.seats]).toStrictEqual([
      ['bob'],
      { since },
      [{ ...seats[0], user: null }, seats[1]],
    ])
    await blog.expectSound()
  })

  it('is obeyed by a process that knows only the target', async () => {
    const blog = await openBlog()
    const narrow = await blog.reopen([users])
    Object.assign(narrow.tuning, settings)
    await narrow.users.delete('ada')
    expect((await blog.posts.find()).items).toMatchObject([{ id: 'p2', editor: null }])
    await blog.expectSound()
  })

  it('leaves nothing dangling when inserts race it', async () => {
    const blog = await openBlog()
    const other = await blog.reopen()
    await blog.users.insertMany(times(30, (i) => ({ id: `u${i}` })))
    const outcomes = []
    for (let i = 0; i < 30; i++) {
      const inserts = times(4, (k) => async () => {
        for (let turn = 0; turn < k; turn++) await other.users.get('ada')
        if (k === 3 && i === 0) await deleting
        return other.posts.insert(k % 2 ? { author: `u${i}` } : { author: 'bob', editor: `u${i}` })
      })
      const deleting = blog.users.get('ada').then(() => blog.users.delete(`u${i}`))
      outcomes.push(...(await Promise.all([deleting, ...inserts.map((insert) => insert())].map(codeOf))))
    }
    expect(new Set(outcomes)).toEqual(new Set(['ok', 'reference_violation']))
    expect(
      await blog.posts.count({ $or: [{ author: { $prefix: 'u' } }, { editor: { $prefix: 'u' } }] }),
    ).toBe(0)
    await blog.expectSound()
  })
})

describe('a reference added to stored items', () => {
  const plain = defineResource({ name: 'posts', schema: posts.schema })

  it('is refused while some dangle, naming them, and then holds', async () => {
    const before = await open([users, plain])
    await before.users.insertMany([{ id: 'ada' }, { id: 'bob' }])
    await before.posts.insertMany([
      { id: 'p1', author: 'ada' },
      { id: 'p2', author: 'gone' },
    ])
    await expect(before.reopen([users, posts])).rejects.toMatchObject({
      code: 'reference_violation',
      message: expect.stringContaining('"p2"'),
    })
    await before.users.delete('bob')
    await before.posts.delete('p2')
    await before.reopen([users, posts])
    await expect(before.posts.insert({ author: 'bob' })).rejects.toMatchObject({
      code: 'reference_violation',
    })
    await before.users.delete('ada')
    expect(await before.stored.kinds()).toEqual(['definitions'])
  })

  it('takes the latest onDelete, and goes on request', async () => {
    const blog = await open([users, posts])
    await blog.users.insert({ id: 'ada' })
    await blog.posts.insert({ author: 'ada' })
    await blog.reopen([users, defineResource({ ...plain, references: { author: { to: 'users' } } })])
    expect(await codeOf(blog.users.delete('ada'))).toBe('reference_violation')
    const pruned = await blog.reopen([users, plain], { pruneIndexes: true })
    await pruned.users.delete('ada')
    expect(await pruned.posts.count()).toBe(1)
  })
})

it('keeps its rules after the server was emptied, whichever resource is used first', async () => {
  const blog = await open([defineResource({ ...users, unique: ['name'] }), posts])
  await redis.client.flushall()
  expect(await codeOf(blog.posts.insert({ author: 'ada' }))).toBe('reference_violation')
  await blog.users.insert({ id: 'ada', name: 'Ada' })
  expect(await codeOf(blog.users.insert({ name: 'Ada' }))).toBe('conflict')
})
