/** The queries, each as every contender is asked it, with its targets. */
import { BASE, COMPOUND, dateAt, SEARCHED, type Setup, VOCABULARY, WIDE } from './orders.js'

export const PAGE = 25

export type Peer = 'PostgreSQL' | 'RediSearch' | 'store and sort' | 'floor'

export interface Work {
  readonly name: string
  readonly setup: Setup
  readonly filter: Record<string, unknown>
  readonly sort: string
  readonly total?: boolean
  /** As a share of all items. */
  readonly offset?: number
  /** The page follows a cursor at this share of all items. */
  readonly cursorAt?: number
  /** A WHERE clause and its parameters. */
  readonly sql: readonly [string, ...unknown[]]
  readonly search?: string
  /** The sets to intersect, for store and sort. */
  readonly sets?: readonly string[]
  /** For each peer, how many times faster we mean to be. A half is "within 2 times". */
  readonly targets: Partial<Record<Peer, number>>
}

/** What the contenders must agree on. */
export interface Answer {
  readonly items: readonly { readonly id: string }[]
  readonly total?: number | undefined
}

export type Ask = () => Promise<Answer>

const [from, to] = [dateAt(0.45), dateAt(0.55)]
const newest = { setup: BASE, sort: '-placed' }
const all = { ...newest, filter: {}, sql: ['true'] } as const
const common = { ...newest, filter: { status: 'delivered' }, sql: ['status = $1', 'delivered'] } as const
const twoEnums = {
  ...newest,
  filter: { status: 'paid', country: 'DE' },
  sql: ['status = $1 AND country = $2', 'paid', 'DE'],
} as const
const ranged = {
  ...newest,
  total: true,
  filter: { status: 'delivered', placed: { $gte: from, $lt: to } },
  sql: ['status = $1 AND placed >= $2 AND placed < $3', 'delivered', from, to],
} as const

/** Those that must hardly slow down as the data grows. */
export const HEADLINE: readonly Work[] = [
  {
    name: 'newest first, with total',
    ...all,
    total: true,
    search: '*',
    targets: { PostgreSQL: 20, RediSearch: 20 },
  },
  {
    name: 'common equality, sorted, with total',
    ...common,
    total: true,
    search: '@status:{delivered}',
    sets: ['status:delivered'],
    targets: { PostgreSQL: 20, RediSearch: 20, 'store and sort': 200 },
  },
  {
    name: 'two enum equalities, sorted, with total',
    ...twoEnums,
    total: true,
    search: '@status:{paid} @country:{DE}',
    sets: ['status:paid', 'country:DE'],
    targets: { PostgreSQL: 10, RediSearch: 10 },
  },
  { name: 'page at an offset of half the items', ...all, offset: 0.5, targets: { PostgreSQL: 50 } },
]

const WITHIN_2 = { PostgreSQL: 1 / 2 }
const WITHIN_3 = { PostgreSQL: 1 / 3 }

const MIXED: readonly Omit<Work, 'targets'>[] = [
  { name: 'sorted by status,-placed', ...all, setup: WIDE, sort: 'status,-placed' },
  {
    name: '$in with $ne',
    ...newest,
    filter: { country: { $in: ['DE', 'FR', 'NL'] }, status: { $ne: 'delivered' } },
    sql: ['country = ANY($1) AND status <> $2', ['DE', 'FR', 'NL'], 'delivered'],
  },
  {
    name: '$or',
    ...newest,
    filter: { $or: [{ status: 'refunded' }, { total: { $gt: 980 } }] },
    sql: ['(status = $1 OR total > $2)', 'refunded', 980],
  },
  {
    name: 'name prefix',
    setup: WIDE,
    sort: 'name',
    filter: { name: { $prefix: 'ab' } },
    sql: ['name >= $1 AND name < $2', 'ab', 'ac'],
  },
  {
    name: 'matches at the far end of the sort',
    ...newest,
    setup: WIDE,
    filter: { archived: true },
    sql: ['archived = $1', true],
  },
]

function search(name: string, ranks: readonly number[], total: boolean): Work {
  const words = ranks.map((rank) => VOCABULARY[rank - 1])
  return {
    name,
    setup: SEARCHED,
    sort: '-placed',
    total,
    filter: { $text: words.join(' ') },
    sql: [`words @@ to_tsquery('simple', $1)`, `${words.join(' & ')}:*`],
    targets: WITHIN_2,
  }
}

export const WORKLOAD: readonly Work[] = [
  ...HEADLINE,
  {
    name: 'equality and a 10% date range, with total',
    ...ranged,
    search: `@status:{delivered} @placed:[${from.getTime()} (${to.getTime()}]`,
    targets: WITHIN_2,
  },
  { name: 'the same, with a compound index', ...ranged, setup: COMPOUND, targets: { PostgreSQL: 1 } },
  { name: 'newest first', ...all, targets: { ...WITHIN_2, floor: 1 / 1.5 } },
  { name: 'common equality, sorted', ...common, targets: WITHIN_2 },
  { name: 'two enum equalities, sorted', ...twoEnums, targets: WITHIN_2 },
  {
    name: "one customer's orders",
    ...newest,
    filter: { customer: 'customer-77' },
    sql: ['customer = $1', 'customer-77'],
    targets: WITHIN_2,
  },
  { name: 'cursor page deep in the list', ...all, cursorAt: 0.75, targets: WITHIN_3 },
  ...MIXED.flatMap((work) => [
    { ...work, targets: WITHIN_3 },
    { ...work, name: `${work.name}, with total`, total: true, targets: WITHIN_3 },
  ]),
  search('search for two common words, with total', [10, 20], true),
  search('search for two common words', [10, 20], false),
  search('search for a common and a rare word, with total', [10, 1000], true),
]
