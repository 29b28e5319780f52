import type { Page } from 'playwright-core'
import { expect, test } from 'vitest'
import { button, field, rowIds, save, textOf, useShop } from './shop.js'

const { visitShop, openShop, visit } = useShop()

function fieldsOf({ id, created, updated, _etag, ...fields }) {
  return fields
}

/** What a screen reader says about a control that is marked as wrong. */
function problemOf(page: Page, name: string) {
  return expect.poll(() =>
    field(page, name).evaluate((control) =>
      control.ariaInvalid === 'true'
        ? document.getElementById(control.getAttribute('aria-describedby'))?.textContent
        : '',
    ),
  )
}

async function editSample(sample: object, options = {}) {
  const shop = await openShop()
  const stored = await shop.samples.insert({ id: 's', title: 'Sample', ...sample })
  return { ...shop, stored, ...(await visit(shop.store, '#/samples?item=s', options)) }
}

test('creates an item with a field of every type', async () => {
  const { page, samples } = await visitShop('#/samples')
  await button(page, 'New item').click()
  const texts = {
    id: 'one',
    title: 'All kinds',
    count: '9007199254740991',
    big: '123456789012345678901234567890',
    at: '2024-02-29T23:59:58',
    day: '2024-03-01',
    either: '{"code": "x"}',
    prices: '{"a.b": 1.5}',
    label: 'root',
    children: '[{"label": "leaf", "children": []}]',
    shout: 'hey',
  }
  await field(page, 'Presence of tree').selectOption('value')
  for (const [name, text] of Object.entries(texts)) await field(page, name).fill(text)
  await field(page, 'done').check()
  await field(page, 'level').selectOption({ label: 'high' })
  for (const score of ['1', '2', '0.5']) {
    await button(page, 'Add to scores').click()
    await page.keyboard.type(score)
  }
  await button(page, 'Remove scores 2').click()
  await field(page, 'Presence of place').selectOption('value')
  await field(page, 'city').fill('Oslo')
  await save(page, 'Create')

  expect(fieldsOf(await samples.get('one'))).toEqual({
    title: 'All kinds',
    count: Number.MAX_SAFE_INTEGER,
    big: 123456789012345678901234567890n,
    at: new Date('2024-02-29T23:59:58Z'),
    day: '2024-03-01',
    done: true,
    level: 'high',
    scores: [1, 0.5],
    place: { city: 'Oslo' },
    either: { code: 'x' },
    prices: { 'a.b': 1.5 },
    tree: { label: 'root', children: [{ label: 'leaf', children: [] }] },
    shout: 'hey!',
    serial: 7,
  })
  await rowIds(page).toEqual(['one'])
  await textOf(page.locator('[aria-current]')).toBe('samples 1')
  await textOf(page.locator('.toast')).toBe('Created All kinds')
})

test('an edit leaves every untouched value as it was', async () => {
  const place = {
    city: 'Oslo',
    text: ' a\r\nb\nc\r',
    since: new Date(1),
    stamp: '2024-01-01T10:00:00.123456+02:00',
  }
  const { page, samples, stored } = await editSample({
    note: '',
    big: 2n ** 70n,
    at: new Date('2024-05-06T07:08:09.123Z'),
    scores: [0.1 + 0.2, 1e-300],
    shout: 'once',
    serial: 9,
    place,
  })
  expect(await field(page, 'at').inputValue()).toBe('2024-05-06T07:08:09.123')
  expect(await field(page, 'serial').count()).toBe(0)
  for (const name of ['at', 'text', 'since', 'stamp']) await field(page, name).press('End')
  await field(page, 'city').fill('Bergen')
  await button(page, 'Add to scores').click()
  await page.keyboard.type('3')
  await save(page)
  expect(fieldsOf(await samples.get('s'))).toEqual({
    ...fieldsOf(stored),
    scores: [...stored.scores, 3],
    place: { ...place, city: 'Bergen' },
  })
})

test('typing in a text keeps its kind of line break, and typing in a date its other parts', async () => {
  const { page, samples } = await editSample({ note: 'a\r\nb', at: new Date('2024-05-06T07:08:00.120Z') })
  await field(page, 'note').press('Control+End')
  await page.keyboard.type('\nc')
  await field(page, 'at').pressSequentially('12311999')
  await save(page)
  expect(await samples.get('s')).toMatchObject({
    note: 'a\r\nb\r\nc',
    at: new Date('1999-12-31T07:08:00.120Z'),
  })
})

test('tells empty text, null and no value apart', async () => {
  const { page, samples } = await editSample({ note: 'x', count: 1, level: 'high', place: { city: 'Oslo' } })
  async function after(change: () => Promise<unknown>) {
    await change()
    await save(page)
    await page.getByRole('link', { name: 's', exact: true }).click()
    return samples.get('s')
  }
  const presence = (name: string, wanted: string) => field(page, `Presence of ${name}`).selectOption(wanted)
  expect(await after(() => field(page, 'note').fill(''))).toHaveProperty('note', '')
  expect(await after(() => presence('note', 'null'))).toHaveProperty('note', null)
  const cleared = await after(async () => {
    for (const name of ['note', 'level', 'place']) await presence(name, 'unset')
    await field(page, 'count').fill('')
  })
  expect(fieldsOf(cleared)).toEqual({ title: 'Sample', done: false, level: 'low', scores: [], serial: 7 })
  expect(await after(() => presence('note', 'value'))).toHaveProperty('note', '')
})

test('puts errors beside their fields, and the focus on the first', async () => {
  const { page, samples, stored } = await editSample(
    { scores: [1, 2], place: { city: 'Oslo' } },
    { failures: [422] },
  )
  const fill = async (texts: object) => {
    for (const [name, text] of Object.entries(texts)) await field(page, name).fill(text)
    await button(page, 'Save').click()
  }
  await field(page, 'at').press('1')
  await fill({
    count: '9007199254740993',
    big: '1.5',
    either: '{code}',
    prices: '{"a": 12345678901234567891}',
  })
  await problemOf(page, 'count').toContain('too many digits')
  await problemOf(page, 'big').toContain('whole number')
  await problemOf(page, 'at').toContain('every part')
  await problemOf(page, 'either').toContain('not JSON')
  await problemOf(page, 'prices').toContain('too many digits')

  await fill({
    count: '',
    big: '',
    at: '2024-01-01T00:00',
    either: '',
    prices: '{"a": "b"}',
    title: 'x',
    city: 'y',
    'scores 2': '11',
  })
  await problemOf(page, 'title').toContain('>=2')
  await problemOf(page, 'city').toContain('>=2')
  await problemOf(page, 'scores 2').toMatch(/Row 2.*<=10/)
  await problemOf(page, 'prices').toMatch(/^a: .*number/)
  await problemOf(page, 'count').toBe('')
  expect(await page.locator(':focus').inputValue()).toBe('x')

  await fill({ prices: '', title: 'same', note: 'same', city: 'Oslo', 'scores 2': '2' })
  await textOf(page.getByRole('alert')).toContain('The note must differ from the title')
  expect(await samples.get('s')).toEqual(stored)
})

test('shows a missing value and a taken one at their fields, and keeps hidden fields', async () => {
  const { page, makers } = await visitShop('#/makers?item=north', { failures: [409] })
  await field(page, 'name').fill('')
  await page.keyboard.press('Enter')
  await problemOf(page, 'name').toBe('Enter a value.')
  await field(page, 'name').fill('Far North')
  await field(page, 'email').fill('south@example.com')
  await page.keyboard.press('Enter')
  await problemOf(page, 'email').not.toBe('')
  expect(await page.locator('#app').innerHTML()).not.toMatch(/secret|swordfish/)
  await field(page, 'email').fill('far@example.com')
  await save(page)
  expect(await makers.get('north')).toMatchObject({ name: 'Far North', secret: 'swordfish' })
})

test('suggests the items that a reference can name', async () => {
  const { page, products } = await visitShop('#/products?item=p01')
  await field(page, 'maker').fill('mill')
  await textOf(page.locator('datalist option[value=south]')).toBe('South Mill')
  await field(page, 'maker').fill('south')
  await save(page)
  expect(await products.get('p01')).toMatchObject({ maker: 'south' })
})

test('deletes after a confirmation, and says why when it cannot', async () => {
  const { page, server, products } = await visitShop('#/products?item=p00', { failures: [409] })
  const confirm = () => button(page.getByRole('dialog', { name: /^Delete/ }), 'Delete').click()
  await button(page, 'Delete').click()
  await button(page, 'Keep it').click()
  expect(await products.count()).toBe(60)
  await button(page, 'Delete').click()
  await confirm()
  await rowIds(page).toContain('p25')
  expect(await products.get('p00')).toBeNull()

  await page.goto(`${server.origin}/admin#/makers?item=north`)
  await button(page, 'Delete').click()
  await confirm()
  await textOf(page.getByRole('alert')).toMatch(/refused.*refer by maker/)
})
