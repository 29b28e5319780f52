import { restRouter } from 'redis-resources/rest'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { matchElements } from '../../src/codec/round-trip/elements.js'
import { clientOf } from '../rest/api.js'
import { useSpaces } from '../support/space.js'
import { things } from './things.js'

const { open } = useSpaces()

test('a stored element is compared with one edited element at most', () => {
  const stored = [{ id: 'a', large: [1, 2, 3] }]
  const copies = Array.from({ length: 1000 }, () => ({ id: 'a', large: [] }))
  expect(matchElements(copies, stored).filter((counterpart) => counterpart.stored)).toHaveLength(1)
})

test('the event loop turns while the elements of a long array are parsed', async () => {
  let turn = 0
  const turns = new Set()
  const n = z.int().refine(() => turns.add(turn))
  const { store, things: handler } = await open([things({ list: z.array(z.object({ n })) })])
  await handler.insert({ id: 'a', list: [] })
  const list = Array.from({ length: 20_000 }, (_, i) => ({ n: i }))
  const ticker = setInterval(() => turn++, 1)
  const { status } = await clientOf(restRouter(store, { things: {} }))('PUT', '/things/a', { list })
  clearInterval(ticker)
  expect(status).toBe(200)
  expect(turns.size).toBeGreaterThan(5)
})
