/** Patterns are charged for what the parser spends on them, and no more. */
import fc from 'fast-check'
import { RE2JS, RE2Set } from 're2js'
import { defineResource } from 'redis-resources'
import { expect, it, onTestFinished, vi } from 'vitest'
import { z } from 'zod'
import { parsingCost, programSize } from '../../src/query/regex/cost.js'
import { times } from '../overload/held.js'
import { useStores } from '../support/store.js'

const { open } = useStores()
const notes = defineResource({ name: 'notes', schema: z.object({ text: z.string() }), filterable: ['text'] })

async function countAny(patterns: string[], $options: string): Promise<number> {
  const { handler } = await open(notes)
  await handler.insertMany([{ text: '서울-한7' }, { text: 'a word100.' }, { text: 'other' }])
  return handler.count({ $or: patterns.map(($regex) => ({ text: { $regex, $options } })) })
}

it.each([
  ['hyphens outside a class', [times(50, (i) => `서울-한${i}`).join('|')]],
  ['narrow ranges of high code points', [times(50, (i) => `[하-한]${i}`).join('|')]],
  ['101 whole words', times(101, (i) => String.raw`(^|\PL)word${i}(\PL|$)`)],
])('answers a filter with %s', async (_, patterns) => {
  expect(await countAny(patterns, '')).toBe(1)
  expect(await countAny(patterns, 'i')).toBe(1)
})

it.each(String.raw`\[B-𞥂] \Q[B-𞥂]\E [B\-𞥂] [B]-𞥂 [\d-𞥂] [\0-\x{10ffff}] \\pL \x{1000} [a{0,999}]`.split(' '))(
  'charges %s by its length',
  (source) => expect(parsingCost(source, true)).toBe(source.length),
)

it.each(
  String.raw`[B-𞥂] []B-𞥂] [^]B-𞥂] [\]-𞥂] [[:alpha:]B-𞥂] [\102-\x{1e943}] \\[B-𞥂] \Q\\E[B-𞥂]`.split(' '),
)('charges the range in %s', (source) => expect(parsingCost(source, true)).toBeGreaterThan(3000))

it('charges for repeats that are written out and then dropped', async () => {
  const dropped = times(3, (i) => String.raw`${'.{0,999}'.repeat(30)}[^\s\S]|other|${i}`)
  expect(await countAny(dropped.slice(0, 1), '')).toBe(2)
  await expect(countAny(dropped, '')).rejects.toThrow(/steps together/)
})

it.each(['.{0,999}'.repeat(124), '(a{1,999})'.repeat(100), 'a{2}'.repeat(120) + '.{0,999}'.repeat(60)])(
  'finds pattern %# too large without writing out its repeats',
  (source) => {
    const add = vi.spyOn(RE2Set.prototype, 'add')
    onTestFinished(() => add.mockRestore())
    expect(programSize(source, 0, 5000).steps).toBeGreaterThan(5000)
    const counts = add.mock.calls.flatMap(([parsed]) => parsed.match(/\d+(?=\})/g) ?? [])
    expect(counts.reduce((sum, count) => sum + Number(count), 0)).toBeLessThan(6000)
  },
)

it('quotes the pattern as given in a syntax error', () => {
  expect(() => programSize(`(${'.{0,999}'.repeat(124)}`, 0, 5000)).toThrow('(.{0,999}')
})

it('finds no pattern too large whose program fits', () => {
  const atom = fc.constantFrom(...String.raw`a . [ab] (?:) (?:a*) [^\s\S] \x{100} \Q{99}\E [{99}]`.split(' '))
  const count = fc.constantFrom('', '{0}', '{90}', '{99}', '{0,60}', '{70,}', '{40,50}')
  const row = fc.array(fc.tuple(atom, count), { maxLength: 3 }).map((parts) => parts.flat().join(''))
  const group = fc
    .tuple(row, fc.array(row, { minLength: 1, maxLength: 4 }), fc.constantFrom('', '{0}', '?', '{2}'))
    .map(([start, ends, after]) => `(?:${ends.map((end) => start + end).join('|')})${after}`)
  fc.assert(
    fc.property(fc.array(group, { minLength: 1, maxLength: 3 }), (groups) => {
      const real = RE2JS.compile(groups.join('')).programSize()
      expect(programSize(groups.join(''), 0, real).steps).toBeLessThanOrEqual(real)
    }),
    { numRuns: 400, seed: 1 },
  )
})
