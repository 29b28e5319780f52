/** The seeded data, and the indices that every contender gets for it. */
import { z } from 'zod'
import { generateId } from '../src/schema/values/ids.js'

export const STATUSES = ['delivered', 'shipped', 'paid', 'pending', 'refunded'] as const
const STATUS_SHARES = [40, 30, 20, 9, 1]
export const COUNTRIES = 'US DE GB FR JP CA IT ES NL AU BR SE PL MX IN CH NO DK FI NZ'.split(' ')
const COUNTRY_SHARES = COUNTRIES.map((_, rank) => 1 / (rank + 1))

const YEAR_START = Date.UTC(2025, 0, 1)
const YEAR = 365 * 86_400_000

export const orderSchema = z.object({
  customer: z.string(),
  status: z.enum(STATUSES),
  country: z.enum(COUNTRIES),
  total: z.number(),
  placed: z.date(),
  gift: z.boolean(),
  name: z.string(),
  note: z.string(),
  archived: z.boolean().optional(),
})

export type Order = z.output<typeof orderSchema> & { id: string }
export type Path = keyof z.output<typeof orderSchema>

export interface Setup {
  readonly name: string
  readonly filterable: readonly Path[]
  readonly sortable: readonly Path[]
  readonly searchable?: readonly 'note'[]
  readonly indexes: readonly (readonly Path[])[]
}

export const BASE: Setup = {
  name: 'base',
  filterable: ['customer', 'status', 'country', 'total', 'placed'],
  sortable: ['total', 'placed'],
  indexes: [],
}
export const COMPOUND: Setup = { ...BASE, name: 'compound', indexes: [['status', 'placed']] }
export const WIDE: Setup = {
  name: 'wide',
  filterable: [...BASE.filterable, 'name', 'archived'],
  sortable: [...BASE.sortable, 'status', 'name'],
  indexes: [],
}
export const SEARCHED: Setup = { ...BASE, name: 'searched', searchable: ['note'] }

/** The moment that a share of the year has passed. */
export function dateAt(share: number): Date {
  return new Date(YEAR_START + Math.floor(share * YEAR))
}

/** A linear congruential generator, of which only the high bits matter here. */
export function seededRandom(seed: number): () => number {
  let state = seed
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0
    return state / 2 ** 32
  }
}

function lettersBy(random: () => number): (length: number) => string {
  return (length) => String.fromCharCode(...Array.from({ length }, () => 97 + Math.floor(random() * 26)))
}

const spell = lettersBy(seededRandom(7))
/** By frequency. The word of rank r is drawn about 1/r as often as the first, as in natural text. */
export const VOCABULARY: readonly string[] = Array.from({ length: 20_000 }, (_, i) => spell(5 + (i % 5)))

/**
 * In batches of 1,000. Where the set-up indexes `archived`, it marks the oldest twentieth. Where it searches
 * `note`, that is 5 to 15 words.
 */
export function* orders(count: number, setup: Setup = BASE, seed = 1): Generator<Order[]> {
  const random = seededRandom(seed)
  const letters = lettersBy(random)
  const words = (length: number): string =>
    Array.from({ length }, () => VOCABULARY[Math.floor(VOCABULARY.length ** random()) - 1]).join(' ')
  const pick = <T>(values: readonly T[], shares: readonly number[]): T => {
    let rest = random() * shares.reduce((sum, share) => sum + share)
    const chosen = shares.findIndex((share) => {
      rest -= share
      return rest < 0
    })
    return values.at(chosen) as T
  }
  const make = (i: number): Order => {
    const moment = random()
    return {
      id: generateId(),
      customer: `customer-${i % Math.ceil(count / 20)}`,
      status: pick(STATUSES, STATUS_SHARES),
      country: pick(COUNTRIES, COUNTRY_SHARES),
      total: Math.round(random() * 1e9) / 1e6,
      placed: dateAt(moment),
      gift: random() < 0.1,
      name: letters(10),
      note: setup.searchable ? words(5 + Math.floor(random() * 11)) : letters(40 + Math.floor(random() * 81)),
      ...(setup.filterable.includes('archived') && { archived: moment < 0.05 }),
    }
  }
  for (let done = 0; done < count; done += 1000) {
    yield Array.from({ length: Math.min(1000, count - done) }, (_, i) => make(done + i))
  }
}
