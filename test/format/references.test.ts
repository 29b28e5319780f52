/** Deletions that meet damaged keys on their way along the references. */
import { describe, expect, it } from 'vitest'
import { BLOG } from '../references/blog.js'
import { fillBlog } from '../references/large-blog.js'
import { useSpaces } from '../support/space.js'
import { idsOf } from '../support/store.js'

const { redis, open } = useSpaces()

describe.each([
  ['in one call', {}],
  ['in steps', { budget: 1 }],
])('a deletion %s', (_, settings) => {
  it('does not follow a stray index entry to an innocent item', async () => {
    const blog = await open(BLOG)
    await blog.users.insertMany([{ id: 'ada' }, { id: 'bob' }])
    await blog.posts.insertMany([
      { id: 'p1', author: 'ada', editor: 'ada' },
      { id: 'p2', author: 'bob', editor: 'ada' },
    ])
    await blog.comments.insert({ post: 'p1' })
    Object.assign(blog.tuning, settings)
    await redis.client.sadd(`{${blog.namespace}}:posts:r1:=ada`, 'p2')
    await blog.users.delete('ada')
    expect(idsOf(await blog.posts.find())).toEqual(['p2'])
  })
})

it('passes over a referrer whose hash has lost its system fields', async () => {
  const blog = await fillBlog(await open(BLOG))
  const { id } = await blog.posts.findOne({ filter: { editor: 'ada' } })
  await redis.client.hdel(`{${blog.namespace}}:posts:i:${id}`, '$meta')
  await blog.users.delete('ada')
  expect(await blog.posts.count({ editor: null })).toBe(499)
})
