import { defineResource, openStore } from 'redis-resources'
import { z } from 'zod'
import type { BlogStore } from './resources.js'

export const sampleUsers = [
  { id: 'ada', name: 'Ada Brandt', email: 'ada@example.com', age: 36 },
  { id: 'bao', name: 'Bao Tran', email: 'bao@example.com', age: 28 },
  { id: 'carmen', name: 'Carmen Ruiz', email: 'carmen@example.com', age: 52 },
  { id: 'dev', name: 'Dev Patel', email: 'dev@example.com', age: 17 },
  { id: 'eli', name: 'Eli Novak', email: 'eli@example.com' },
]

export const samplePosts = [
  { id: 'hello', user: 'ada', public: true, meta: { title: 'Hello, world', body: 'A first post.' } },
  { id: 'bread', user: 'ada', public: false, meta: { title: 'Rye bread', body: 'Still too dense.' } },
  { id: 'trains', user: 'bao', public: true, meta: { title: 'Night trains', body: 'Take the top bunk.' } },
  { id: 'bees', user: 'carmen', public: true, meta: { title: 'Bees in winter', body: 'Leave them be.' } },
  { id: 'ideas', user: 'dev', public: false, meta: { title: 'Ideas' } },
]

const sampleComments = [
  { id: 'c1', post: 'hello', user: 'bao', body: 'Welcome!' },
  { id: 'c2', post: 'hello', user: null, body: 'Is there a feed?' },
  { id: 'c3', post: 'trains', user: 'ada', body: 'And bring earplugs.' },
]

export async function loadSamples(store: BlogStore): Promise<void> {
  // Upserts, so that a first start that was interrupted can be repeated.
  const upsert = { upsert: true }
  for (const user of sampleUsers) await store.handler('users').replace(user.id, user, upsert)
  for (const post of samplePosts) await store.handler('posts').replace(post.id, post, upsert)
  for (const comment of sampleComments) await store.handler('comments').replace(comment.id, comment, upsert)
}

const seeds = defineResource({ name: 'seeds', schema: z.object({}) })

/**
 * Records that the samples were loaded, so those that you delete stay deleted. The record has a store of its
 * own, since the admin page shows every resource of the blog's.
 */
export async function loadSamplesOnce(store: BlogStore, redis: string): Promise<void> {
  const records = await openStore({ redis, namespace: 'blog-setup', resources: [seeds] })
  try {
    if (await records.handler('seeds').get('samples')) return
    await loadSamples(store)
    await records.handler('seeds').replace('samples', {}, { upsert: true })
  } finally {
    await records.close()
  }
}
