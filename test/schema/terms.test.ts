import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import {
  abovePrefix,
  compareText,
  justAbove,
  NULL,
  numberOfTerm,
  stringOfTerm,
  termOf,
} from '../../src/query/values/terms.js'

const RUNS = { seed: 20, numRuns: 500 }

/** Few letters, at the edges of the escapes and of UTF-16, so that shared prefixes are common. */
const letters = fc.constantFrom(...'\0\t\n\x0b\x0c Aab\x7fé\ud7ff\ue000\uff5e😀\u{10ffff}')
const texts = fc.string({ unit: letters, maxLength: 4 })
const doubles = fc.double({ noNaN: true })

const plain = (value: unknown) => termOf(value, 'plain')
const byBytes = (a: string, b: string) => Buffer.compare(Buffer.from(a), Buffer.from(b))
const byValue = <T>(a: T, b: T) => Number(a > b) - Number(a < b)

function keepsOrder<T>(values: fc.Arbitrary<T>, compare: (a: T, b: T) => number) {
  return fc.property(values, values, (a, b) => {
    expect(byBytes(plain(a), plain(b))).toBe(compare(a, b))
    expect(byBytes(NULL, plain(a))).toBe(-1)
  })
}

describe('the byte order of terms is the order of values', () => {
  test('strings', () => fc.assert(keepsOrder(texts, byBytes), RUNS))
  test('doubles', () => fc.assert(keepsOrder(doubles, byValue), RUNS))
  test('dates', () => fc.assert(keepsOrder(fc.date({ noInvalidDate: true }), byValue), RUNS))
  test('booleans', () => fc.assert(keepsOrder(fc.boolean(), byValue), RUNS))
  test('bigints', () => fc.assert(keepsOrder(fc.oneof(fc.bigInt(), fc.bigInt(-110n, 110n)), byValue), RUNS))
})

test('strings and numbers can be read back from their terms', () => {
  const property = fc.property(texts, doubles, (text, number) => {
    expect(stringOfTerm(plain(text))).toBe(text)
    expect(numberOfTerm(plain(number))).toBe(number + 0)
  })
  fc.assert(property, RUNS)
})

test('a term joined to anything by a tab stays in order and below its bound', () => {
  const property = fc.property(texts, texts, texts, (a, b, tail) => {
    const joined = `${plain(a)}\t${tail}`
    expect(plain(a)).not.toMatch(/[\t\n]/)
    expect(byBytes(joined, justAbove(plain(b))) < 0).toBe(byBytes(a, b) <= 0)
  })
  fc.assert(property, RUNS)
})

test('the bounds of a prefix hold exactly the strings that start with it', () => {
  const short = fc.string({ unit: letters, maxLength: 2 })
  const property = fc.property(short, texts, fc.boolean(), (prefix, rest, joined) => {
    const text = joined ? prefix + rest : rest
    const inside =
      byBytes(plain(text), plain(prefix)) >= 0 && byBytes(plain(text), abovePrefix(plain(prefix))) < 0
    expect(inside).toBe(text.startsWith(prefix))
  })
  fc.assert(property, RUNS)
})

test('compareText is the order of UTF-8 bytes', () => {
  fc.assert(
    fc.property(texts, texts, (a, b) => Math.sign(compareText(a, b)) === byBytes(a, b)),
    RUNS,
  )
})

test('values of different types never share a term', () => {
  const values = [1, 1n, '1', true, 'true', new Date(1), null, 'null', '', '!']
  expect(new Set(values.map(plain)).size).toBe(values.length)
})

test.each([
  ['Ada', 'aDA', true],
  ['Straße', 'STRASSE', true],
  ['ẞ', 'ss', true],
  ['ΟΔΟΣ', 'οδοσ', true],
  ['οδος', 'οδοσ', true],
  ['É', 'é', true],
  ['é', 'e', false],
  ['ı', 'i', false],
])('case folding: %s equals %s is %s', (a, b, equal) => {
  expect(termOf(a, 'folded') === termOf(b, 'folded')).toBe(equal)
})
