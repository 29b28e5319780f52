import { z } from 'zod'
import { defineResource } from '../../src/index.js'

export const resource = (name, shape, options = {}) =>
  defineResource({ name, schema: z.object(shape), ...options })

const changes = { maxLength: 100_000 }
const files = { blob: { maxBytes: 1e7 } }
const text = z.string().default('')

export const members = defineResource({
  name: 'members',
  schema: z.object({ email: z.string().optional(), text, role: z.enum(['a', 'b']).default('a') }),
  filterable: ['role'],
  unique: ['email'],
  caseInsensitive: ['email'],
  searchable: ['text'],
  changes,
  files,
})

export const topics = defineResource({
  name: 'topics',
  schema: z.object({
    author: z.string(),
    readers: z.array(z.string()).default([]),
    parent: z.string().optional(),
    rank: z.number().nullish(),
    text,
  }),
  references: {
    author: { to: 'members', onDelete: 'cascade' },
    readers: { to: 'members', onDelete: 'setNull' },
    parent: { to: 'topics', onDelete: 'cascade' },
  },
  sortable: ['rank', 'text', 'updated'],
  indexes: [
    ['author', 'rank'],
    ['author', 'text'],
  ],
  unique: [['author', 'rank']],
  searchable: ['text'],
  changes,
  files,
})

export const pins = defineResource({
  name: 'pins',
  schema: z.object({ topic: z.string(), text }),
  references: { topic: { to: 'topics' } },
  searchable: ['text'],
  changes,
  files,
})

export const visits = defineResource({
  name: 'visits',
  schema: z.object({ text, long: z.boolean().default(false) }),
  filterable: ['long'],
  searchable: ['text'],
  partitions: 3,
  ttl: 3600,
  files,
})

/** Every feature, and each beside every other that it may meet. */
export const FORUM = [members, topics, pins, visits]
