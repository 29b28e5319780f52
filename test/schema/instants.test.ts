import fc from 'fast-check'
import { expect, test } from 'vitest'
import { parseInstant } from '../../src/schema/values/instants.js'

test('an instant is the same at every offset', () => {
  const dates = fc.date({ min: new Date('0001-01-02'), max: new Date('9999-12-30'), noInvalidDate: true })
  const property = fc.property(dates, fc.integer({ min: -1439, max: 1439 }), (date, minutes) => {
    const clock = new Date(date.getTime() + minutes * 60_000).toISOString().slice(0, -1)
    const offset = new Date(Math.abs(minutes) * 60_000).toISOString().slice(11, 16)
    const text = `${clock}${minutes < 0 ? '-' : '+'}${offset}`
    expect(parseInstant(text)).toEqual({ time: date.getTime(), local: false })
  })
  fc.assert(property, { seed: 21, numRuns: 500 })
})

test.each([
  ['2024-02-29', Date.UTC(2024, 1, 29), false],
  ['2026-03-01T09:30Z', Date.UTC(2026, 2, 1, 9, 30), false],
  ['2026-03-01T09:30:00+0530', Date.UTC(2026, 2, 1, 4), false],
  ['2026-03-01T09:30:00-02', Date.UTC(2026, 2, 1, 11, 30), false],
  ['2026-03-01T09:30:00', Date.UTC(2026, 2, 1, 9, 30), true],
  ['1970-01-01T00:00:00.0015Z', 1.5, false],
  ['1969-12-31T23:59:59.9995Z', -0.5, false],
  ['+275760-09-13T00:00:00.000Z', 8.64e15, false],
])('%s is read', (text, time, local) => {
  expect(parseInstant(text)).toEqual({ time, local })
})

test.each(['', '2026', '2026-02-29', '2026-04-31', '2026-13-01', '2026-03-01T25:00Z', '1 March 2026'])(
  '%j is not an instant',
  (text) => expect(parseInstant(text)).toBeUndefined(),
)
