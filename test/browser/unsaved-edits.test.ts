import { expect, test } from 'vitest'
import { button, field, save, textOf, useShop } from './shop.js'

const { visitShop } = useShop()

test("lays one's edits over what someone else saved meanwhile", async () => {
  const { page, products } = await visitShop('#/products?item=p01', { failures: [412] })
  await field(page, 'name').fill('My name')
  await field(page, 'price').fill('100')
  const theirs = await products.update('p01', { name: 'Their name', price: 200, status: 'gone' })
  await button(page, 'Save').click()
  await textOf(page.getByRole('alert')).toMatch(/Someone else changed this item.*name, status, price/)
  await textOf(page.locator('.clash bdi')).toBe('Their name|200')
  expect(await products.get('p01')).toEqual(theirs)

  await button(page, 'Use their price').click()
  await save(page)
  expect(await products.get('p01')).toMatchObject({ name: 'My name', price: 200, status: 'gone' })
})

test('does not delete a version that it has not shown', async () => {
  const { page, products } = await visitShop('#/products?item=p01', { failures: [412] })
  await button(page, 'Delete').click()
  await products.update('p01', { price: 200 })
  await button(page.getByRole('dialog', { name: /^Delete/ }), 'Delete').click()
  await textOf(page.getByRole('alert')).toContain('It was not deleted')
  expect(await field(page, 'price').inputValue()).toBe('200')
  expect(await products.count()).toBe(60)
})

test('creates an item again that someone else deleted', async () => {
  const { page, products } = await visitShop('#/products?item=p01', { failures: [404] })
  await field(page, 'name').fill('Still wanted')
  await products.delete('p01')
  await button(page, 'Save').click()
  await textOf(page.getByRole('alert')).toContain('Someone else deleted this item')
  await save(page, 'Create again')
  expect(await products.get('p01')).toMatchObject({ name: 'Still wanted', price: 7, maker: 'north' })
})

test('keeps edits over Escape and the back button, until they are discarded', async () => {
  const { page } = await visitShop('#/products')
  await page.getByRole('cell', { name: 'Pine chair 1', exact: true }).click()
  await field(page, 'name').fill('Half done')
  for (let i = 0; i < 3; i++) await page.keyboard.press('Escape')
  await button(page, 'Keep editing').click()
  await page.goBack()
  await page.getByRole('dialog').waitFor({ state: 'detached' })
  await page.goForward()
  expect(await field(page, 'name').inputValue()).toBe('Half done')

  await button(page, 'Cancel').click()
  await button(page, 'Discard').click()
  await textOf(page.locator(':focus')).toBe('p01')
  await page.keyboard.press('Enter')
  expect(await field(page, 'name').inputValue()).toBe('Pine chair 1')
})

test('keeps edits while the server is down or the session has ended', async () => {
  let signedIn = true
  const { page, server, products } = await visitShop('#/products?item=p01', {
    admin: { authorize: () => signedIn },
    failures: [401, 'net::ERR_'],
  })
  const alert = page.getByRole('dialog').getByRole('alert')
  await field(page, 'name').fill('Patient')
  server.stop()
  await button(page, 'Save').click()
  await textOf(alert).toContain('The server cannot be reached')
  await textOf(page.locator('main [role=alert]')).toContain('The server cannot be reached')

  signedIn = false
  await server.start()
  await button(page, 'Save').click()
  await textOf(alert).toContain('You are not signed in')

  signedIn = true
  await save(page)
  expect(await products.get('p01')).toMatchObject({ name: 'Patient' })
  await textOf(page.getByRole('row', { name: 'p01' })).toContain('Patient')
})
