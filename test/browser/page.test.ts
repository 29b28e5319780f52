import { Hono } from 'hono'
import { defineResource } from 'redis-resources'
import { adminRouter } from 'redis-resources/admin'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { markIndexes } from '../support/engine.js'
import { serve } from './serving.js'
import { button, field, rowIds, save, textOf, useShop } from './shop.js'

const { open, openTab, openShop, visit, visitShop } = useShop()

test('works at any mount path, and behind a proxy that strips a prefix', async () => {
  const admin = adminRouter((await openShop()).store, { authorize: () => true })
  const app = new Hono()
    .mount('/proxy/deep', admin.fetch)
    .route('/admin', admin)
    .route('/t/:tenant', admin)
    .route('/', admin)
  const { origin } = await serve(app)
  const page = await openTab('about:blank')
  for (const path of ['/', '/admin', '/admin/', '/t/acme/', '/proxy/deep', '/proxy/deep/']) {
    await page.goto(`${origin}${path}#/makers`)
    await rowIds(page).toEqual(['north', 'south'])
  }
  expect((await fetch(`${origin}/admin/other/`)).status).toBe(404)
})

test('comes under a strict policy, with its licence notice, and is not sent twice', async () => {
  const admin = adminRouter((await openShop()).store, { authorize: () => true })
  const response = await admin.request('/')
  const policy = response.headers.get('Content-Security-Policy')
  expect(policy).toMatch(/^default-src 'none'.*frame-ancestors 'none'/)
  expect(policy).not.toContain('unsafe')
  expect(await response.text()).toMatch(/Includes Preact.*Permission is hereby granted/s)
  const again = await admin.request('/', { headers: { 'If-None-Match': response.headers.get('ETag') } })
  expect(again.status).toBe(304)
})

test("users' text stays text, in values and in ids", async () => {
  const markup = '<img src=x onerror="alert(1)"></script><b>'
  const ids = ['..', `a/b?c#d&e=%25 +${markup}`]
  const { store, makers } = await openShop()
  await makers.insertMany(ids.map((id, i) => ({ id, name: markup, email: `${i}@example.com` })))
  const { page } = await visit(store, '#/makers')
  for (const id of ids) {
    await page.getByRole('link', { name: id, exact: true }).click()
    await textOf(page.locator('dialog h2')).toBe(markup)
    await field(page, 'name').fill(`${markup}!`)
    await save(page)
    expect(await makers.get(id)).toMatchObject({ name: `${markup}!` })
    expect(await page.locator('img, b').count()).toBe(0)
  }
})

test('read-only mode shows items and offers no write', async () => {
  const { page } = await visitShop('#/products?item=p01', { admin: { readOnly: true } })
  const dialog = page.getByRole('dialog')
  await textOf(dialog.locator('.fixed')).toContain('Pine chair 1|live|7|false|north')
  expect(await dialog.locator('input, textarea, select, footer').count()).toBe(0)
  await button(page, 'Close').click()
  await textOf(page.locator('.heading')).toContain('Read-only')
  expect(await button(page, 'New item').count()).toBe(0)
})

test('says so when its first request is refused, and tries again', async () => {
  let signedIn = false
  const { page } = await visitShop('', {
    admin: { authorize: (c) => signedIn || c.req.path === '/admin' },
    failures: [401],
  })
  await textOf(page.getByRole('alert')).toContain('You are not signed in')
  signedIn = true
  await button(page, 'Try again').click()
  await rowIds(page).toHaveLength(25)
})

test('follows an index until it is built', async () => {
  const resources = [
    defineResource({ name: 'notes', schema: z.object({ rank: z.int() }), sortable: ['rank'] }),
  ]
  const { store, notes, reopen } = await open(resources)
  await notes.insertMany([
    { id: 'a', rank: 1 },
    { id: 'b', rank: 2 },
  ])
  // As a process that ended during the build leaves it.
  await markIndexes(store, 'notes', 'building')
  const { page } = await visit(store, '#/notes?sort=-rank&indices=1', {
    failures: [503],
    admin: { onError() {} },
  })
  const indices = page.getByRole('region', { name: 'Indices' })
  await textOf(indices).toMatch(/rank.*building/)
  await textOf(page.getByRole('alert')).toContain('An index is still being built')
  await reopen()
  await rowIds(page).toEqual(['b', 'a'])
  await textOf(indices).toMatch(/rank.*ready/)
})

test('works by keyboard alone, and gives the focus back', async () => {
  const { page, makers } = await visitShop('#/makers')
  const { keyboard } = page
  const focused = page.locator(':focus')
  await rowIds(page).toHaveLength(2)
  await keyboard.press('/')
  await keyboard.type('south')
  await rowIds(page).toEqual(['south'])
  for (let i = 0; i < 12 && (await focused.textContent()) !== 'south'; i++) await keyboard.press('Tab')
  await keyboard.press('Enter')
  await field(page, 'name').and(focused).waitFor()
  await keyboard.press('Escape')
  await textOf(focused).toBe('south')

  await keyboard.press('Enter')
  await field(page, 'name').and(focused).waitFor()
  await keyboard.press('End')
  await keyboard.type('s')
  await keyboard.press('Enter')
  await textOf(focused).toBe('south')
  expect(await makers.get('south')).toMatchObject({ name: 'South Mills' })
})

test('fits a narrow window, and follows the colour scheme', async () => {
  const { page } = await visitShop('#/products?indices=1', { viewport: { width: 380, height: 700 } })
  const overflow = (selector: string) =>
    page.locator(selector).evaluate((box) => box.scrollWidth - box.clientWidth)
  await rowIds(page).toHaveLength(25)
  expect(await overflow('html')).toBe(0)
  await page.getByRole('link', { name: 'p00' }).click()
  await field(page, 'released').waitFor()
  expect(await overflow('dialog .body')).toBe(0)
  expect(await page.getByRole('dialog').boundingBox()).toMatchObject({ x: 0, width: 380 })

  const red = () => page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)))
  expect(await red()).toBeGreaterThan(200)
  await page.emulateMedia({ colorScheme: 'dark' })
  expect(await red()).toBeLessThan(50)
})
