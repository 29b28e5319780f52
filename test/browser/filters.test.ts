import type { Page } from 'playwright-core'
import { defineResource } from 'redis-resources'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { markIndexes } from '../support/engine.js'
import { button, field, idsWhere, rowIds, textOf, useShop } from './shop.js'

const { open, openShop, visit, visitShop } = useShop()

async function addFilter(page: Page, path: string, condition: string, inputs: Record<string, string | true>) {
  await button(page, 'Filter').click()
  const dialog = page.getByRole('dialog')
  await dialog.getByRole('combobox', { name: 'Field' }).selectOption(path)
  await dialog.getByRole('combobox', { name: 'Condition' }).selectOption({ label: condition })
  for (const [label, value] of Object.entries(inputs)) {
    await (value === true ? field(dialog, label).check() : field(dialog, label).fill(value))
  }
  await button(dialog, 'Apply').click()
}

const LINES = 'Values, one on each line'

test.each([
  ['status', 'is any of', { draft: true, gone: true }, 'is any of draft, gone', (p) => p.status !== 'live'],
  ['stocked', 'is any of', { true: true }, 'is true', (p) => p.stocked],
  ['price', 'is between', { From: '0', To: '9.5' }, 'is between 0 and 9.5', (p) => p.price < 10],
  ['released', 'is between', { 'To (UTC)': '2024-01-03' }, '≤ 2024-01-03', (p) => p.id < 'p03'],
  ['name', 'starts with', { Value: 'Pine' }, 'starts with Pine', (p) => p.name.startsWith('Pine')],
  ['name', 'is', { Value: 'Oak table 4' }, 'is Oak table 4', (p) => p.id === 'p04'],
  ['name', 'contains', { Value: 'SHELF 1' }, 'contains SHELF 1', (p) => p.name.includes('shelf 1')],
  ['tags', 'has all of', { [LINES]: 'even\nthird\n' }, 'has all of even, third', (p) => p.tags.length === 2],
  ['tags', 'is an empty list', {}, 'is an empty list', (p) => p.tags.length === 0],
  ['maker', 'has no value', {}, 'has no value', (p) => !p.maker],
] as const)('filters where %s %s', async (path, condition, inputs, chip, matches) => {
  const { page } = await visitShop('#/products?page=2')
  await addFilter(page, path, condition, inputs)
  await rowIds(page).toEqual(idsWhere(matches))
  await textOf(page.locator('.chip')).toContain(`${path} ${chip}`)
})

test('filters combine, survive a reload, and can be changed and removed', async () => {
  const { page } = await visitShop('#/products')
  await addFilter(page, 'maker', 'has a value', {})
  await addFilter(page, 'price', 'is between', { From: '50' })
  await page.reload()
  await rowIds(page).toEqual(idsWhere((p) => p.maker && p.price >= 50))
  await button(page, 'price ≥ 50').click()
  expect(await field(page, 'From').inputValue()).toBe('50')
  await field(page, 'From').fill('40')
  await page.keyboard.press('Enter')
  await rowIds(page).toEqual(idsWhere((p) => p.maker && p.price >= 40))
  await button(page, 'Remove the filter on maker').click()
  await rowIds(page).toEqual(idsWhere((p) => p.price >= 40))
})

test('facets count under the other filters, and filter on a click', async () => {
  const { page } = await visitShop('#/products')
  const bars = (path: string) => field(page, `Counts by ${path}`).locator('.bar')
  await textOf(bars('status')).toBe('live 30|draft 20|gone 10')
  const widths = await bars('status')
    .locator('.fill')
    .evaluateAll((fills) => fills.map((fill) => fill.clientWidth))
  expect(widths[0] / widths[2]).toBeCloseTo(3, 0)

  await button(page, 'gone 10').click()
  await rowIds(page).toEqual(idsWhere((p) => p.status === 'gone'))
  await textOf(bars('stocked')).toBe('false 8|true 2')
  await button(page, 'draft 20').click()
  await textOf(page.getByRole('button', { pressed: true })).toBe('draft 20|gone 10')

  await field(page, 'Count by').selectOption('maker')
  await textOf(bars('maker')).toBe('no value 20|North Works 8|South Mill 2')
  expect(await field(page, 'Count by').inputValue()).toBe('')
  await button(page, 'no value 20').click()
  await rowIds(page).toEqual(idsWhere((p) => !p.maker))
})

test('the bar for no value selects the empty lists that it counted', async () => {
  const { page } = await visitShop('#/products?facets=tags')
  await button(page, 'no value 20').click()
  await rowIds(page).toEqual(idsWhere((p) => p.tags.length === 0))
})

test('counts appear once their index is built', async () => {
  const { store } = await openShop()
  await markIndexes(store, 'products', 'building')
  const { page } = await visit(store, '#/products', { failures: [503] })
  const facet = field(page, 'Counts by status')
  await textOf(facet.locator('.hint')).toMatch(/buil/)
  await markIndexes(store, 'products', 'ready')
  await textOf(facet.locator('.bar')).toBe('live 30|draft 20|gone 10')
})

test('a field whose name holds a comma or a dot can be sorted, counted and exported', async () => {
  const schema = z.object({ 'net, 5%': z.int(), 'no.': z.int() })
  const definition = { name: 'rows', schema, filterable: ['net, 5%'], sortable: ['net, 5%'] } as const
  const { store, rows } = await open([defineResource(definition)])
  await rows.insertMany(['a', 'b'].map((id, i) => ({ id, 'net, 5%': 9 - i, 'no.': i })))
  const { page } = await visit(store, '#/rows')
  await button(page, 'net, 5%').click()
  await rowIds(page).toEqual(['b', 'a'])
  await field(page, 'Count by').selectOption('net, 5%')
  await textOf(page.locator('.bar')).toBe('8 1|9 1')
  await page.getByText('Columns', { exact: true }).click()
  await field(page, 'created').uncheck()
  await textOf(page.locator('th')).toBe('id|net, 5%|no.|updated')
  const reply = await fetch(await page.locator('a[download]').last().getAttribute('href'))
  expect(JSON.parse((await reply.text()).split('\n')[0])).toMatchObject({ id: 'b', 'net, 5%': 8, 'no.': 1 })
})
