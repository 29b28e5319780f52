import { defineResource, type Store } from 'redis-resources'
import { z } from 'zod'

const users = defineResource({
  name: 'users',
  schema: z.object({
    name: z.string().min(1).max(150),
    email: z.email(),
    age: z.int().min(0).optional(),
  }),
  filterable: ['name', 'email', 'age', 'created'],
  sortable: ['name', 'email', 'age', 'created'],
  searchable: ['name', 'email'],
  unique: ['email'],
  caseInsensitive: ['email'],
})

const posts = defineResource({
  name: 'posts',
  schema: z.object({
    user: z.string().min(1).describe('The id of the author.'),
    public: z.boolean().default(false),
    meta: z.object({
      title: z.string().min(1).max(150),
      body: z.string().max(100_000).optional(),
    }),
  }),
  filterable: ['public', 'meta.title', 'created'],
  sortable: ['meta.title', 'created'],
  searchable: ['meta.title', 'meta.body'],
  references: { user: { to: 'users', onDelete: 'cascade' } },
})

const comments = defineResource({
  name: 'comments',
  schema: z.object({
    post: z.string().min(1).describe('The id of the post.'),
    user: z
      .string()
      .min(1)
      .nullable()
      .default(null)
      .describe('The id of the author; null for a guest or a deleted user.'),
    body: z.string().min(1).max(10_000),
  }),
  sortable: ['created'],
  searchable: ['body'],
  references: { post: { to: 'posts', onDelete: 'cascade' }, user: { to: 'users', onDelete: 'setNull' } },
})

export const resources = [users, posts, comments]

export type BlogStore = Store<(typeof resources)[number]>
