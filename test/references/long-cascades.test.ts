import { setTimeout as sleep } from 'node:timers/promises'
import { expect, it, onTestFinished, vi } from 'vitest'
import { defineResource } from '../../src/index.js'
import { clientFor } from '../support/clients.js'
import { REQUESTS, workDone } from '../support/format.js'
import { runProgram } from '../support/processes.js'
import { codeOf, useSpaces } from '../support/space.js'
import { idAt, load, times } from '../support/store.js'
import { BLOG, comments, posts, users } from './blog.js'
import { COUNT, fillBlog } from './large-blog.js'

const { redis, open } = useSpaces()

const openBlog = () => open(BLOG).then(fillBlog)

async function expectFinished(blog) {
  await vi.waitFor(async () => expect(await blog.users.get('ada')).toBeNull(), 30_000)
  expect([
    await blog.posts.count(),
    await blog.posts.count({ editor: null }),
    await blog.comments.count(),
  ]).toEqual([500, 500, 0])
  expect(await blog.stored.keys('cascade')).toEqual([])
  await blog.expectSound()
}

async function crash(blog, steps) {
  const { ended } = runProgram(
    new URL('deleter.ts', import.meta.url),
    redis.url,
    blog.namespace,
    String(steps),
  )
  expect((await ended).signal).toBe('SIGKILL')
}

it('goes in many short calls, while a check finds nothing dangling', { tags: ['slow'] }, async () => {
  const blog = await openBlog()
  const other = await blog.reopen()
  await redis.client.config('RESETSTAT')
  const [, checked] = await Promise.all([blog.users.delete('ada'), other.store.check()])
  expect(checked.problems).toEqual([])
  expect((await workDone(redis.client)).cascadeSteps).toBeGreaterThan(COUNT / 400)
  await expectFinished(blog)
})

it.each([2, 8, 16])(
  'is finished by the next opening after a crash at step %i',
  { tags: ['slow'] },
  async (steps) => {
    const blog = await openBlog()
    await crash(blog, steps)
    expect(await blog.users.get('ada')).not.toBeNull()
    await blog.expectSound()
    await expectFinished(await blog.reopen())
  },
)

it('is finished after a crash by a write that it stands in the way of', { tags: ['slow'] }, async () => {
  const blog = await openBlog()
  await crash(blog, 3)
  expect(await codeOf(blog.posts.insert({ author: 'ada' }))).toBe('reference_violation')
  await expectFinished(blog)
})

it('is taken back if its owner died before it had named all its items', async () => {
  const blog = await openBlog()
  await crash(blog, 1)
  await blog.stored.damage.lapseCascade()
  await blog.users.update('ada', { name: 'still here' })
  expect(await blog.posts.count({ author: 'ada' })).toBe(COUNT)
})

it('tells its owner of a restriction, whoever else takes the steps', async () => {
  const blog = await openBlog()
  const other = await blog.reopen()
  await blog.invoices.insert({ post: idAt(COUNT - 1) })
  let deleting = true
  const outcome = codeOf(blog.users.delete('ada')).finally(() => {
    deleting = false
  })
  while (deleting)
    await other.users
      .update('ada', { name: 'busy' })
      .then(() => new Promise((resolve) => setTimeout(resolve, 20)))
  expect(await outcome).toBe('reference_violation')
  expect(await blog.posts.count({ editor: 'ada' })).toBe(500)
  expect(await blog.stored.keys('cascade')).toEqual([])
})

it('is finished by the references that it began with, when the next opening changes them', async () => {
  const blog = await openBlog()
  await crash(blog, 3)
  const restricting = defineResource({
    ...posts,
    references: { author: { to: 'users' }, editor: { to: 'users' } },
  })
  await expectFinished(await blog.reopen([users, restricting, comments], { pruneIndexes: true }))
})

it('clears more than it could find within one timeout', { tags: ['slow'] }, async () => {
  const blog = await openBlog()
  const client = clientFor(redis.url)
  onTestFinished(() => client.disconnect())
  const slow = await blog.reopen(BLOG, { redis: client, timeout: 1000 })
  const evalsha = client.evalsha.bind(client)
  client.evalsha = (...args) =>
    (REQUESTS.cascadeNaming.test(args.join()) ? sleep(80) : Promise.resolve()).then(() => evalsha(...args))
  expect(await slow.posts.clear({ filter: { author: 'ada' } })).toBe(COUNT)
})

it('takes turns with another', async () => {
  const blog = await openBlog()
  await Promise.all([blog.users.delete('ada'), (await blog.reopen()).users.delete('bob')])
  expect(await blog.stored.kinds()).toEqual(['definitions'])
})

it('follows a chain of 2,000 self-references', async () => {
  const blog = await open(BLOG)
  await blog.users.insert({ id: 'ada' })
  await blog.posts.insert({ id: 'p', author: 'ada' })
  await load(
    blog.comments,
    times(2000, (i) => ({ id: idAt(i), post: 'p', parent: i > 0 ? idAt(i - 1) : undefined })),
  )
  await blog.comments.delete(idAt(1))
  expect(await blog.comments.count()).toBe(1)
})
