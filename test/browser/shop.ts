/** Resources with every kind of field, and the admin page over them. */
import { Hono, type MiddlewareHandler } from 'hono'
import type { Locator, Page } from 'playwright-core'
import { defineResource } from 'redis-resources'
import { type AdminOptions, adminRouter } from 'redis-resources/admin'
import { expect } from 'vitest'
import { z } from 'zod'
import { useSpaces } from '../support/space.js'
import { times } from '../support/store.js'
import { type TabOptions, useChromium } from './chromium.js'
import { serve } from './serving.js'

export const makers = defineResource({
  name: 'makers',
  schema: z.object({ name: z.string().min(1), email: z.email(), secret: z.string().optional() }),
  searchable: ['name'],
  unique: ['email'],
  hidden: ['secret'],
})

export const products = defineResource({
  name: 'products',
  schema: z.object({
    name: z.string().min(1),
    status: z.enum(['draft', 'live', 'gone']),
    price: z.number().min(0),
    stocked: z.boolean(),
    maker: z.string().optional(),
    tags: z.array(z.string()),
    released: z.date(),
  }),
  filterable: ['name', 'status', 'price', 'stocked', 'tags', 'released'],
  sortable: ['name', 'status', 'price'],
  searchable: ['name'],
  references: { maker: { to: 'makers' } },
})

const tree = z.object({
  label: z.string(),
  get children() {
    return z.array(tree)
  },
})

export const samples = defineResource({
  name: 'samples',
  schema: z
    .object({
      title: z.string().min(2),
      note: z.string().nullable().optional(),
      count: z.int().optional(),
      big: z.bigint().optional(),
      at: z.date().optional(),
      day: z.iso.date().optional(),
      done: z.boolean().default(false),
      level: z.enum(['low', 'high']).default('low'),
      scores: z.array(z.number().max(10)).default([]),
      place: z
        .object({
          city: z.string().min(2),
          text: z.string().optional(),
          since: z.date().optional(),
          stamp: z.iso.datetime({ offset: true }).optional(),
        })
        .optional(),
      either: z.union([z.number(), z.object({ code: z.string() })]).optional(),
      prices: z.record(z.string(), z.number()).optional(),
      tree: tree.optional(),
      shout: z
        .string()
        .transform((text) => `${text}!`)
        .optional(),
      serial: z.int().default(7),
    })
    .refine(({ title, note }) => title !== note, 'the note must differ from the title'),
  readOnly: ['serial'],
})

const MAKERS = [
  { id: 'north', name: 'North Works', email: 'north@example.com', secret: 'swordfish' },
  { id: 'south', name: 'South Mill', email: 'south@example.com' },
]

export const PRODUCTS = times(60, (i) => ({
  id: `p${String(i).padStart(2, '0')}`,
  name: `${['Oak table', 'Pine chair', 'Oak shelf', 'Café stool'][i % 4]} ${i}`,
  status: i < 30 ? 'live' : i < 50 ? 'draft' : 'gone',
  price: (i * 7) % 60,
  stocked: i % 5 === 0,
  ...(i < 40 && { maker: i % 4 === 0 ? 'south' : 'north' }),
  tags: [...(i % 2 === 0 ? ['even'] : []), ...(i % 3 === 0 ? ['third'] : [])],
  released: new Date(Date.UTC(2024, 0, 1 + i, 23, 30)),
}))

interface VisitOptions extends TabOptions {
  admin?: Partial<AdminOptions>
  /** Runs before the router, to hold a request back. */
  middleware?: MiddlewareHandler
}

export function useShop() {
  const { open } = useSpaces()
  const openTab = useChromium()

  async function visit(store, hash: string, { admin, middleware, ...tab }: VisitOptions = {}) {
    const app = new Hono()
    if (middleware) app.use(middleware)
    const server = await serve(app.route('/admin', adminRouter(store, { authorize: () => true, ...admin })))
    return { server, page: await openTab(`${server.origin}/admin${hash}`, tab) }
  }

  async function openShop() {
    const shop = await open([products, makers, samples])
    await shop.makers.insertMany(MAKERS)
    await shop.products.insertMany(PRODUCTS)
    return shop
  }

  async function visitShop(hash: string, options?: VisitOptions) {
    const shop = await openShop()
    return { ...shop, ...(await visit(shop.store, hash, options)) }
  }

  return { open, openTab, openShop, visit, visitShop }
}

export function button(within: Page | Locator, name: string): Locator {
  return within.getByRole('button', { name, exact: true })
}

export function field(within: Page | Locator, name: string): Locator {
  return within.getByLabel(name, { exact: true }).filter({ visible: true })
}

/** The text of everything that matches, once it is as expected. */
export function textOf(locator: Locator) {
  return expect.poll(async () => (await locator.allTextContents()).join('|'))
}

export function rowIds(page: Page) {
  return expect.poll(() => page.locator('td.id').allTextContents())
}

/** The ids on the first page of the products that pass a test. */
export function idsWhere(test: (product: (typeof PRODUCTS)[number]) => unknown): string[] {
  return PRODUCTS.filter(test)
    .slice(0, 25)
    .map(({ id }) => id)
}

export async function save(page: Page, label = 'Save'): Promise<void> {
  await button(page, label).click()
  await page.getByRole('dialog').waitFor({ state: 'detached' })
}
