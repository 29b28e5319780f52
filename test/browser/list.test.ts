import { readFile } from 'node:fs/promises'
import { parse } from 'csv-parse/sync'
import { expect, test } from 'vitest'
import { button, field, idsWhere, PRODUCTS, rowIds, textOf, useShop } from './shop.js'

const { visitShop } = useShop()
const ALL = PRODUCTS.map(({ id }) => id)

test('lists the resources with their counts, and pages through the first', async () => {
  const { page } = await visitShop('')
  await textOf(field(page, 'Resources').getByRole('link')).toBe('products 60|makers 2|samples 0')
  await rowIds(page).toEqual(ALL.slice(0, 25))
  await button(page, 'Next page').click()
  await rowIds(page).toEqual(ALL.slice(25, 50))
  await textOf(page.locator('.pager p')).toBe('26–50 of 60')
  await field(page, 'Page size').selectOption('10')
  await rowIds(page).toEqual(ALL.slice(20, 30))
  await field(page, 'Page').fill('99')
  await page.keyboard.press('Enter')
  await rowIds(page).toEqual(ALL.slice(50))
  expect(await button(page, 'Next page').isDisabled()).toBe(true)
})

test('corrects a count that others have changed', async () => {
  const { page, products } = await visitShop('#/makers')
  await rowIds(page).toHaveLength(2)
  await products.delete('p00')
  await page.getByRole('link', { name: 'products 60' }).click()
  await textOf(page.locator('[aria-current]')).toBe('products 59')
})

test('sorts by one column or several, and keeps the view over back and reload', async () => {
  const { page } = await visitShop('#/products')
  const sorted = (compare) =>
    PRODUCTS.toSorted(compare)
      .slice(0, 25)
      .map(({ id }) => id)
  const order = () => page.getByRole('columnheader', { name: 'price' }).getAttribute('aria-sort')
  await button(page, 'price').click()
  await rowIds(page).toEqual(sorted((a, b) => a.price - b.price))
  expect(await order()).toBe('ascending')
  await button(page, 'price').click()
  await page.reload()
  await rowIds(page).toEqual(sorted((a, b) => b.price - a.price))
  expect(await order()).toBe('descending')
  await page.goBack()
  await expect.poll(order).toBe('ascending')
  await button(page, 'status').click()
  await button(page, 'price').click({ modifiers: ['Shift'] })
  await rowIds(page).toEqual(sorted((a, b) => a.status.localeCompare(b.status) || a.price - b.price))
  expect(await button(page, 'released').count()).toBe(0)
})

test('searches while one types, as one step of the history', async () => {
  const { page } = await visitShop('#/products?page=2')
  await field(page, 'Search products').fill('oak')
  await rowIds(page).toEqual(idsWhere(({ name }) => name.startsWith('Oak')))
  await page.keyboard.type(' sh')
  await rowIds(page).toEqual(idsWhere(({ name }) => name.startsWith('Oak shelf')))
  await textOf(page.locator('.heading p')).toBe('15 of 60 items')
  await page.goBack()
  await rowIds(page).toEqual(ALL.slice(25, 50))
  expect(await field(page, 'Search products').inputValue()).toBe('')
})

test('a slow reply does not overwrite a newer one', async () => {
  let release = () => {}
  const held = new Promise<void>((resolve) => {
    release = resolve
  })
  const { page } = await visitShop('#/products?q=pine', {
    middleware: (c, next) => (c.req.query('filter')?.includes('pine') ? held.then(next) : next()),
  })
  await textOf(field(page, 'Items')).toBe('Loading…')
  await field(page, 'Search products').fill('cafe')
  const stools = idsWhere(({ name }) => name.startsWith('Café'))
  await rowIds(page).toEqual(stools)
  release()
  await page.evaluate(() => fetch('admin/api/products?filter={"q":"pine"}').then((reply) => reply.text()))
  await rowIds(page).toEqual(stools)
})

test('references are links under the name of their item, in both directions', async () => {
  const { page } = await visitShop('#/products')
  await page.getByRole('link', { name: 'South Mill' }).first().click()
  expect(await field(page, 'email').inputValue()).toBe('south@example.com')
  await page.getByRole('link', { name: 'products with this maker' }).click()
  await rowIds(page).toEqual(idsWhere(({ maker }) => maker === 'south'))
})

test('exports every match in the order shown, with the chosen columns', async () => {
  const { page } = await visitShop('#/products?q=oak&sort=-price&size=10')
  async function download(name: string): Promise<string> {
    await page.locator('summary', { hasText: 'Export' }).click()
    const [file] = await Promise.all([
      page.waitForEvent('download'),
      page.getByRole('link', { name }).click(),
    ])
    return readFile(await file.path(), 'utf8')
  }
  const oak = PRODUCTS.filter(({ name }) => name.startsWith('Oak')).sort((a, b) => b.price - a.price)
  const lines = (await download('NDJSON')).trim().split('\n')
  expect(lines.map((line) => JSON.parse(line))).toMatchObject(JSON.parse(JSON.stringify(oak)))

  await page.locator('summary', { hasText: 'Columns' }).click()
  for (const path of ['status', 'stocked', 'maker', 'tags', 'released'])
    await page.locator('.menu').getByText(path, { exact: true }).click()
  await textOf(page.getByRole('columnheader')).toBe('id|name|price')
  const rows = oak.map(({ id, name, price }) => [id, name, String(price)])
  expect(parse(await download('CSV'), { bom: true })).toEqual([['id', 'name', 'price'], ...rows])
})

test("shows the indices, and the current query's plan", async () => {
  const { page } = await visitShop('#/products')
  await button(page, 'Indices').click()
  await textOf(page.getByRole('region', { name: 'Indices' }).getByRole('row')).toMatch(
    /price\s*number\s*ready/,
  )
  await button(page, 'price').click()
  await textOf(field(page, 'Query plan')).toMatch(/seek.*Order\s*price.*Examined/)
})

test('says when there is nothing, and offers a way on', async () => {
  const { page, server } = await visitShop('#/products?q=zebra', { failures: [422, 404] })
  const go = (hash: string) => page.goto(`${server.origin}/admin${hash}`)
  await page.getByRole('link', { name: 'Clear search and filters' }).click()
  await rowIds(page).toHaveLength(25)
  await go('#/products?page=9&filter={broken')
  await rowIds(page).toEqual(ALL.slice(50))
  await go('#/products?sort=colour')
  await textOf(page.getByRole('alert')).toMatch(/cannot be shown.*colour/)
  await page.getByRole('link', { name: 'Reset the view' }).click()
  await rowIds(page).toHaveLength(25)
  await go('#/samples')
  await textOf(page.locator('.empty')).toContain('No samples yet')
  await go('#/ghosts')
  await textOf(page.locator('.empty')).toContain('no resource named ghosts')
  await go('#/products?item=ghost')
  await textOf(page.getByRole('alert')).toContain('Not found')
})
