/** Random items and queries, and the answers that mingo and a plain sort give for them. */
import fc from 'fast-check'
import { Query } from 'mingo'
import { z } from 'zod'
import { defineResource } from '../../src/index.js'

const schema = z.object({
  status: z.enum(['new', 'paid', 'sent', 'lost']),
  flag: z.boolean().nullish(),
  n: z.number().nullish(),
  rank: z.int(),
  word: z.string().nullish(),
  owner: z.string().optional(),
  at: z.date().optional(),
  tags: z.array(z.string()).optional(),
  colours: z.array(z.enum(['red', 'green', 'blue'])),
  marks: z.array(z.number()).optional(),
  title: z.string().optional(),
  notes: z.array(z.string()).optional(),
  place: z.object({ city: z.string().optional() }).optional(),
  phones: z.array(z.object({ kind: z.enum(['home', 'work']), digits: z.int() })).optional(),
})

export const COMPOUND = [
  ['status', 'n'],
  ['status', 'word'],
  ['owner', 'at'],
  ['flag', 'status', 'rank'],
  ['tags', 'rank'],
  ['owner', 'id'],
]

const WORDS = [
  '',
  'a',
  'a b',
  'a\0',
  'a\t',
  'a\n',
  'ab',
  'B',
  'b',
  'é',
  '～',
  '😀',
  'null',
  '!',
  `${'x'.repeat(90)}1`,
]
const NUMBERS = [-1e300, -2.5, -1, 0, 0.3, 0.30000000000000004, 1, 2, 2 ** 53 - 2, 2 ** 53 - 1]
const word = fc.constantFrom(...WORDS, 'x'.repeat(90))
const number = fc.oneof(fc.constantFrom(...NUMBERS), fc.integer({ min: -20, max: 20 }))
/** mingo compares strings by UTF-16 unit, so ranges avoid the two characters that this puts out of order. */
const bound = word.filter((text) => text !== '～' && text !== '😀')

const VALUES = {
  status: fc.constantFrom('new', 'new', 'new', 'new', 'paid', 'paid', 'sent', 'lost'),
  flag: fc.boolean(),
  n: number,
  rank: fc.integer({ min: 0, max: 400 }),
  word,
  owner: fc.integer({ min: 0, max: 40 }).map((i) => `o${i}`),
  at: fc.integer({ min: -30, max: 30 }).map((day) => new Date(day * 86_400_001)),
  tags: word,
  colours: fc.constantFrom('red', 'green', 'blue'),
  marks: number,
  'place.city': word,
  'phones.kind': fc.constantFrom('home', 'work'),
  'phones.digits': fc.integer({ min: 0, max: 9 }),
  id: fc.oneof(
    fc.integer({ min: 0, max: 700 }).map((i) => `k${i}`),
    fc.constantFrom('a', 'a:b', 'a\tb', 'a\nb', '{x}', '*', 'B', 'é'),
  ),
}
const TEXT = ['status', 'word', 'owner', 'tags', 'colours', 'place.city', 'phones.kind', 'id']
const ARRAYS = ['tags', 'colours', 'marks']
const SORTABLE = ['status', 'flag', 'n', 'rank', 'word', 'at', 'id']

export function things(indexes, options) {
  return defineResource({
    name: 'things',
    schema,
    filterable: Object.keys(VALUES),
    sortable: SORTABLE,
    searchable: ['title', 'notes'],
    indexes,
    ...options,
  })
}

const sentence = fc
  .array(fc.constantFrom('red', 'reed', 'read', 'ready', 'r', 'sea', 'seal', 'x1', '7'), { maxLength: 3 })
  .map((words) => words.join(' '))

const list = (element) => fc.array(element, { maxLength: 3 })
const FIELDS = {
  status: VALUES.status,
  flag: fc.option(VALUES.flag),
  n: fc.option(number),
  rank: VALUES.rank,
  word: fc.option(word),
  owner: VALUES.owner,
  at: VALUES.at,
  tags: list(word),
  colours: list(VALUES.colours),
  marks: list(number),
  title: sentence,
  notes: list(sentence),
  place: fc.record({ city: word }, { requiredKeys: [], noNullPrototype: true }),
  phones: list(
    fc.record({ kind: VALUES['phones.kind'], digits: VALUES['phones.digits'] }, { noNullPrototype: true }),
  ),
}

export const groupBy = fc.constantFrom(undefined, ...Object.keys(VALUES).filter((path) => path !== 'id'))
export const id = VALUES.id
export const item = fc.record(FIELDS, { requiredKeys: ['status', 'rank', 'colours'], noNullPrototype: true })
export const patch = fc
  .tuple(fc.record(FIELDS, { requiredKeys: [] }), fc.subarray(Object.keys(FIELDS), { maxLength: 3 }))
  .map(([all, keys]) => Object.fromEntries(keys.filter((key) => key in all).map((key) => [key, all[key]])))
export const optionalKey = fc.constantFrom(
  'flag',
  'n',
  'word',
  'owner',
  'at',
  'tags',
  'marks',
  'title',
  'place',
  'phones',
)

const one = (key, value) => value.map((given) => ({ [key]: given }))

function comparison(path) {
  const value = VALUES[path] === word ? bound : VALUES[path]
  const lower = fc.constantFrom('$gt', '$gte').chain((operator) => one(operator, value))
  const upper = fc.constantFrom('$lt', '$lte').chain((operator) => one(operator, value))
  return fc.oneof(
    lower,
    upper,
    fc.tuple(lower, upper).map(([a, b]) => ({ ...a, ...b })),
  )
}

function operators(path) {
  // mingo departs from MongoDB on null inside arrays of objects; the operator tests cover that.
  const value = path.startsWith('phones') ? VALUES[path] : fc.option(VALUES[path], { freq: 8 })
  const values = fc.oneof(list(value), fc.array(value, { minLength: 8, maxLength: 14 }))
  const all = [
    one('$eq', value),
    one('$ne', value),
    one('$in', values),
    one('$nin', values),
    comparison(path),
  ]
  if (!path.startsWith('phones')) all.push(one('$exists', fc.boolean()))
  if (TEXT.includes(path)) {
    all.push(one('$prefix', fc.constantFrom('', 'a', 'a\0', 'o1', 'k2', 'x', 'p', 'é')))
    all.push(one('$regex', fc.constantFrom('^a', '^ab?', '^o1*', '^a|b', '^k2.$', 'b$', '1', 'e')))
  }
  if (ARRAYS.includes(path)) {
    all.push(one('$all', fc.array(VALUES[path], { minLength: 1, maxLength: 2 })))
    all.push(one('$elemMatch', comparison(path)), one('$eq', list(VALUES[path])))
  }
  return fc.oneof(...all)
}

const condition = fc.oneof(
  ...Object.keys(VALUES).map((path) => ({
    weight: ['status', 'flag', 'n', 'rank', 'owner'].includes(path) ? 3 : 1,
    arbitrary: one(
      path,
      fc.oneof(VALUES[path], operators(path), operators(path), operators(path), one('$not', operators(path))),
    ),
  })),
  { weight: 4, arbitrary: one('$text', sentence) },
  {
    weight: 1,
    arbitrary: one(
      'phones',
      one('$elemMatch', fc.record({ kind: VALUES['phones.kind'], digits: comparison('phones.digits') })),
    ),
  },
)

export const { filter } = fc.letrec((tie) => ({
  filter: fc
    .array(
      fc.oneof({ maxDepth: 2 }, { weight: 5, arbitrary: condition }, { weight: 1, arbitrary: tie('joined') }),
      {
        maxLength: 3,
      },
    )
    .map((parts) => Object.assign({}, ...parts)),
  joined: fc
    .tuple(
      fc.constantFrom('$and', '$or', '$or', '$nor'),
      fc.array(tie('filter'), { minLength: 1, maxLength: 3 }),
    )
    .map(([operator, parts]) => ({ [operator]: parts })),
}))

export const sort = fc
  .tuple(
    fc.shuffledSubarray(SORTABLE, { maxLength: 3 }),
    fc.array(fc.boolean(), { minLength: 3, maxLength: 3 }),
  )
  .map(([paths, descending]) => paths.map((path, i) => (descending[i] ? `-${path}` : path)))

function searchForMingo(text) {
  const patterns = text.split(' ').map((word, i, all) => `(^| )${word}${i < all.length - 1 ? '( |$)' : ''}`)
  const anywhere = ($regex) => ({ $or: [{ title: { $regex } }, { notes: { $regex } }] })
  return text === '' ? { id: { $in: [] } } : { $and: patterns.map(anywhere) }
}

/** `$prefix` and `$text` are ours; mingo gets the patterns that mean the same. */
function forMingo(given) {
  if (Array.isArray(given)) return given.map(forMingo)
  if (given === null || typeof given !== 'object' || given instanceof Date) return given
  const { $text, ...rest } = given
  if ($text !== undefined) return { $and: [searchForMingo($text), forMingo(rest)] }
  return Object.fromEntries(
    Object.entries(given).map(([key, value]) =>
      key === '$prefix' ? ['$regex', `^${value}`] : [key, forMingo(value)],
    ),
  )
}

export function compare(a, b) {
  if (a == null || b == null) return (a == null ? 0 : 1) - (b == null ? 0 : 1)
  return typeof a === 'string' ? Buffer.compare(Buffer.from(a), Buffer.from(b)) : Math.sign(a - b)
}

/** The ids of the matches, in order. */
export function expectedIds(items, given, keys = []) {
  const query = new Query(forMingo(given))
  const columns = [...keys, keys.at(-1)?.startsWith('-') ? '-id' : 'id']
  const byColumns = (a, b) => {
    for (const key of columns) {
      const path = key.replace('-', '')
      const order = compare(a[path], b[path])
      if (order !== 0) return key === path ? order : -order
    }
    return 0
  }
  return [...items.values()]
    .filter((candidate) => query.test(candidate))
    .sort(byColumns)
    .map((match) => match.id)
}
