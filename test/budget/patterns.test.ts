/** The search in steps and the estimate of a program's size, against what re2js itself does in one go. */
import fc from 'fast-check'
import { RE2JS } from 're2js'
import { expect, it } from 'vitest'
import { programSize } from '../../src/query/regex/cost.js'
import type { Pattern } from '../../src/query/regex/patterns.js'
import { searchText } from '../../src/query/regex/search.js'
import { runAtOnce } from '../../src/scheduling/steps.js'

function patternOf(source: string, flags = 0): Pattern {
  return { source, flags, key: `${flags}/${source}`, ...programSize(source, flags, 5000) }
}

const ATOMS = String.raw`a b ab bé . \d \w \s [^a] \pL 😀 \n ^ $ \b \B \A \z`.split(' ')
const { source } = fc.letrec<{ source: string; part: string }>((tie) => ({
  source: fc.array(tie('part'), { minLength: 1, maxLength: 4 }).map((parts) => parts.join('')),
  part: fc.oneof(
    { maxDepth: 2 },
    { weight: 3, arbitrary: fc.constantFrom(...ATOMS) },
    fc.tuple(tie('source'), fc.constantFrom('', '*', '+', '?', '{2}', '{1,3}')).map(([a, n]) => `(${a})${n}`),
    fc.tuple(tie('source'), tie('source')).map(([a, b]) => `(?:${a}|${b})`),
  ),
}))
const flags = fc.constantFrom(0, RE2JS.CASE_INSENSITIVE, RE2JS.MULTILINE, RE2JS.DOTALL)
const few = fc.string({ unit: fc.constantFrom(...'abAé1 \n😀'), maxLength: 6 })

it('finds in a long text what the library finds, also across the end of a step', { tags: ['slow'] }, () => {
  const answers = new Set<boolean>()
  fc.assert(
    fc.property(source, flags, few, few, fc.integer({ min: 99_990, max: 100_001 }), (re, flag, a, b, gap) => {
      const text = a + '-'.repeat(gap - a.length) + b
      const expected = RE2JS.compile(re, flag).test(text)
      answers.add(expected)
      expect(runAtOnce(searchText(patternOf(re, flag), text))).toBe(expected)
    }),
    { numRuns: 500, seed: 1 },
  )
  expect(answers.size).toBe(2)
})

it('never puts a program above its real size, nor far below', () => {
  fc.assert(
    fc.property(source, flags, (re, flag) => {
      const real = RE2JS.compile(re, flag).programSize()
      expect(patternOf(re, flag).steps).toBeLessThanOrEqual(real)
      expect(patternOf(re, flag).steps).toBeGreaterThan(real * 0.7)
    }),
    { numRuns: 500, seed: 1 },
  )
})

it('goes on rightly when the memory of the automaton fills, and when its program leaves the cache', {
  tags: ['slow'],
}, () => {
  const letters = fc.sample(fc.constantFrom(...'abcxyz'), { numRuns: 600, seed: 1 }).join('')
  const pattern = patternOf(String.raw`^x.*[a-c].{20}(.?){999}\d$`)
  for (const [text, expected] of [
    [`x${letters}1`, true],
    [`y${letters}1`, false],
    [`x${letters}`, false],
  ] as const) {
    const search = searchText(pattern, text)
    let step = search.next()
    for (let count = 1; !step.done; step = search.next(), count++) {
      if (count !== 150) continue
      for (let i = 0; i < 25; i++) runAtOnce(searchText(patternOf(`${i}${'a{1000}'.repeat(4)}a{900}`), ''))
    }
    expect(step.value).toBe(expected)
  }
})
