/** The definitions of the store in test/fixtures/format-1, and what was written to it. It is the command's config too. */
import { defineResource } from 'redis-resources'
import { z } from 'zod'

export const members = defineResource({
  name: 'members',
  schema: z.object({
    name: z.string(),
    email: z.string(),
    role: z.enum(['chair', 'member']).default('member'),
    paid: z.boolean(),
    score: z.number().nullish(),
    born: z.date().optional(),
    seen: z.iso.datetime({ offset: true }).optional(),
    serial: z.bigint().optional(),
    seat: z.object({ row: z.string(), number: z.int() }).optional(),
    tags: z.array(z.string()).default([]),
    phones: z.array(z.object({ kind: z.string().optional() })).optional(),
    about: z.string().optional(),
    secret: z.string().optional(),
    $extra: z.any().optional(),
  }),
  filterable: ['email', 'role', 'paid', 'score', 'born', 'seen', 'serial', 'seat.row', 'tags', 'phones.kind'],
  sortable: ['name', 'score', 'seen', 'serial', 'created'],
  unique: ['email', ['seat.row', 'seat.number']],
  indexes: [
    ['role', 'score'],
    ['paid', 'name'],
  ],
  caseInsensitive: ['email'],
  searchable: ['about'],
  hidden: ['secret'],
  changes: { maxLength: 100 },
  files: { photo: { maxBytes: 1000 } },
})

export const posts = defineResource({
  name: 'posts',
  schema: z.object({
    author: z.string(),
    readers: z.array(z.string()).default([]),
    parent: z.string().optional(),
  }),
  references: {
    author: { to: 'members', onDelete: 'cascade' },
    readers: { to: 'members', onDelete: 'setNull' },
    parent: { to: 'posts' },
  },
})

export const visits = defineResource({
  name: 'visits',
  schema: z.object({ n: z.int() }),
  sortable: ['n'],
  partitions: 3,
  ttl: 1e10,
})

/** The build of its index was cut off. */
export const tallies = defineResource({ name: 'tallies', schema: z.object({ n: z.int() }), sortable: ['n'] })

export const MEMBERS = [
  {
    id: 'ada',
    name: 'Ada',
    email: 'Ada@Straße.example',
    role: 'chair',
    paid: true,
    score: 0.30000000000000004,
    born: new Date('1815-12-10T01:02:03.004Z'),
    seen: '2026-03-01T10:00:00.000001+02:00',
    serial: 2n ** 70n,
    seat: { row: 'A', number: 1 },
    tags: ['maths', ''],
    phones: [{ kind: 'work' }, {}],
    about: 'Crème brûlée in 東京都',
    secret: 'hush',
    $extra: { $date: 'text', at: new Date(0), list: [1n, null] },
  },
  {
    id: 'b:{o}\tb',
    name: 'a\0\n😀',
    email: 'bob@example.com',
    role: 'member',
    paid: false,
    score: null,
    seen: '2026-03-01T09:00:00Z',
    serial: -5n,
    seat: { row: 'A', number: 2 },
    tags: [],
    phones: [],
  },
  { id: 'cy', name: 'Éric', email: 'cy@example.com', role: 'member', paid: true, score: -7, tags: ['maths'] },
  { id: 'di', name: '', email: 'di@example.com', role: 'member', paid: true, tags: [] },
]
export const PHOTO = [0, 255, 10, 13]

export default { namespace: 'club', resources: [members, posts, visits, tallies] }
