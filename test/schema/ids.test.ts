import { afterEach, expect, test, vi } from 'vitest'
import { generateId, looksGenerated } from '../../src/schema/values/ids.js'

afterEach(() => vi.restoreAllMocks())

function expectRising(ids: string[]) {
  expect(ids.filter((id, i) => id <= (ids[i - 1] ?? ''))).toEqual([])
}

test('generated ids are URL-safe and rise', () => {
  const ids = Array.from({ length: 1000 }, generateId)
  expect(ids.filter((id) => encodeURIComponent(id) !== id || !looksGenerated(id))).toEqual([])
  expectRising(ids)
})

test('they rise while the clock stands still, and after it steps back', () => {
  const now = Date.now()
  const clock = vi.spyOn(Date, 'now').mockReturnValue(now)
  const still = Array.from({ length: 8000 }, generateId)
  clock.mockReturnValue(now - 60_000)
  const back = Array.from({ length: 10 }, generateId)
  clock.mockReturnValue(now + 1)
  expectRising([...still, ...back, generateId()])
})
