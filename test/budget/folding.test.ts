/** Normalising takes linear work, and gives what the built-in function gives. */
import fc from 'fast-check'
import { defineResource } from 'redis-resources'
import { expect, it, onTestFinished } from 'vitest'
import { z } from 'zod'
import { wordsInSteps, wordsOf } from '../../src/query/values/words.js'
import { normalizeText } from '../../src/schema/values/unicode.js'
import { foldName } from '../../src/transfer/reader/values/expected-type.js'
import { idsOf, useStores } from '../support/store.js'

const { open } = useStores()

/** Every mark of the lower class has to pass all those of the higher one. */
const MARKS = `a${'\u0301'.repeat(100_000)}${'\u0316'.repeat(100_000)}`

/** Counts how far the built-in function has to move the marks of `MARKS`, in all the texts that it is given. */
function countMoves(): () => number {
  const { normalize } = String.prototype
  let moves = 0
  String.prototype.normalize = function (this: string, form?: string): string {
    let higher = 0
    for (const character of this) {
      if (character === '\u0316') moves += higher
      else higher = character === '\u0301' ? higher + 1 : 0
    }
    return normalize.call(this, form)
  }
  onTestFinished(() => {
    String.prototype.normalize = normalize
  })
  return () => moves
}

const EVERY_CHARACTER = Array.from({ length: 0x1f000 }, (_, point) => String.fromCodePoint(point))
const EVERY_MARK = EVERY_CHARACTER.filter((character) => /[\p{M}\uff9e\uff9f]/u.test(character))

it('gives the same as the built-in function for long runs of any marks', () => {
  const run = fc.oneof(
    fc.string({ unit: fc.constantFrom(...EVERY_MARK), minLength: 60, maxLength: 300 }),
    fc.string({
      unit: fc.constantFrom(...'\u0301\u0316\u0323\u0334\u0344\u0345\u0f73\uff9e\u3099'),
      minLength: 60,
      maxLength: 300,
    }),
  )
  const texts = fc.array(fc.tuple(fc.constantFrom('', ' ', ...'aǖệᾳかｶ한'), run), { maxLength: 3 })
  fc.assert(
    fc.property(texts, fc.constantFrom('NFC' as const, 'NFKD' as const), (parts, form) => {
      const text = parts.flat().join('')
      expect(normalizeText(text, form)).toBe(text.normalize(form))
    }),
    { numRuns: 300, seed: 1 },
  )
})

it('knows every character that can lengthen a run of marks', () => {
  const joins = (character: string): boolean => {
    const [first] = character.normalize('NFKD')
    return `\u0345${first}`.normalize('NFD') !== `\u0345${first}`
  }
  expect(EVERY_CHARACTER.filter(joins).filter((character) => !EVERY_MARK.includes(character))).toEqual([])
})

it('stores, finds and updates 400 KB of marks with linear work', async () => {
  const notes = defineResource({
    name: 'notes',
    schema: z.object({ body: z.string(), name: z.string().normalize().optional() }),
    searchable: ['body'],
    filterable: ['name'],
  })
  const { handler } = await open(notes)
  const moves = countMoves()
  await handler.insert({ id: 'n', body: `${MARKS} needle` })
  expect(idsOf(await handler.find({ filter: { $text: 'needle' } }))).toEqual(['n'])
  await handler.update('n', { body: `thread ${MARKS}` })
  expect(await handler.count({ $text: 'thread a' })).toBe(1)
  expect(await handler.count({ name: MARKS })).toBe(0)
  expect(moves()).toBeLessThan(MARKS.length)
})

it('folds a header of marks with linear work', () => {
  const moves = countMoves()
  expect(foldName(MARKS)).toBe('a')
  expect(moves()).toBeLessThan(MARKS.length)
})

it('finds the same words in a long text as in its sentences, a few in each step', () => {
  const sentences = [
    'Plain ASCII, 42.',
    'Ærø \u0301İstanbul ½ ΟΔΟΣ',
    '今天天气很好。我们去公园',
    'soft\u00adhyphen',
  ]
  const text = sentences.map((sentence) => `${sentence} `.repeat(2000)).join('')
  const words: string[] = []
  let most = 0
  let before = 0
  for (const _ of wordsInSteps(text, (word) => words.push(word))) {
    most = Math.max(most, words.length - before)
    before = words.length
  }
  expect(words).toEqual(sentences.flatMap((sentence) => Array(2000).fill(wordsOf(sentence)).flat()))
  expect(most).toBeLessThan(3000)
})
