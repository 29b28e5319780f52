/**
 * A term is one value as text that sorts as the value does: a prefix for the type, then bytes in the value's order.
 * Terms hold no tab or newline and every byte of theirs sorts above both, so those two can join them.
 * Filters, sorts, the matcher and the engine all compare terms, which is why they agree. Cursors and indices hold
 * terms, so their text must not change.
 */

import { runAtOnce, type Steps } from '../../scheduling/steps.js'
import type { CollatedPath, Collation } from '../../schema/model/fields.js'
import { type Doc, own } from '../../schema/values/documents.js'
import { parseInstant } from '../../schema/values/instants.js'
import { valuesAt } from '../../schema/values/object-paths.js'
import { wordsInSteps } from './words.js'

export const TYPE_PREFIX = { number: '#', bigint: '%', string: '=', boolean: '?', date: '@' } as const

/** An explicit null. In a sort it stands for missing too. */
export const NULL = '!'
export const MISSING = '!missing'
/** The path ends in `[]`. */
export const EMPTY_ARRAY = '!empty'
/** The path passes through an array without objects: it does not exist, yet it does not equal null. */
export const NO_ELEMENTS = '!none'
/** A value without an order, such as an object stored under an earlier schema. */
export const UNORDERED = '~'
/** Bounds that hold every term of a value and none of the terms that begin with `!`. */
export const ANY_VALUE = { from: '"', to: '\x7f' } as const

// biome-ignore lint/suspicious/noControlCharactersInRegex: these are the bytes to escape
const LOW_BYTES = /[\x00-\x0b]/g
// biome-ignore lint/suspicious/noControlCharactersInRegex: the escape character
const ESCAPES = /\x0b(.)/g
const ASCII = /^[ -~]*$/
const bits = new DataView(new ArrayBuffer(8))

/** Unicode full case folding. Upper case merges ß with ss; dotless ı must stay apart from i. */
function foldCase(text: string): string {
  const lower = text.toLowerCase()
  if (ASCII.test(lower)) return lower
  return lower.replace(/[^ı]+/g, (run) => run.toUpperCase().toLowerCase()).replaceAll('ς', 'σ')
}

function stringTerm(text: string): string {
  return (
    TYPE_PREFIX.string +
    text.replace(LOW_BYTES, (low) => `\x0b${String.fromCharCode(low.charCodeAt(0) + 65)}`)
  )
}

export function stringOfTerm(term: string): string {
  return term.slice(1).replace(ESCAPES, (_, letter: string) => String.fromCharCode(letter.charCodeAt(0) - 65))
}

/** A double's bits sort as the double does once the sign is flipped, and for negatives all the rest too. */
export function numberTerm(mark: string, value: number): string {
  bits.setFloat64(0, value === 0 ? 0 : value)
  const flip = value < 0 ? -1 : 0
  const hex = (word: number): string => (word >>> 0).toString(16).padStart(8, '0')
  return mark + hex(bits.getUint32(0) ^ (flip | 0x80000000)) + hex(bits.getUint32(4) ^ flip)
}

export function numberOfTerm(term: string): number {
  const high = Number.parseInt(term.slice(1, 9), 16)
  const flip = high < 0x80000000 ? -1 : 0
  bits.setInt32(0, high ^ (flip | 0x80000000))
  bits.setInt32(4, Number.parseInt(term.slice(9, 17), 16) ^ flip)
  return bits.getFloat64(0)
}

/** The signed count of digits, then the digits; a negative's are complemented to reverse their order. */
function bigintTerm(value: bigint): string {
  const length = (value < 0n ? -value : value).toString().length
  const digits = value < 0n ? 10n ** BigInt(length) - 1n + value : value
  const size = 0x80000000 + (value < 0n ? -length : length)
  return TYPE_PREFIX.bigint + size.toString(16) + digits.toString().padStart(length, '0')
}

function bigintOfTerm(term: string): bigint {
  const size = Number.parseInt(term.slice(1, 9), 16) - 0x80000000
  const digits = BigInt(term.slice(9))
  return size < 0 ? digits + 1n - 10n ** BigInt(-size) : digits
}

/** Null for a term that stands for no value. */
export function valueOfTerm(term: string): string | number | bigint | boolean | Date | null {
  switch (term[0]) {
    case TYPE_PREFIX.string:
      return stringOfTerm(term)
    case TYPE_PREFIX.number:
      return numberOfTerm(term)
    case TYPE_PREFIX.date:
      return new Date(numberOfTerm(term))
    case TYPE_PREFIX.bigint:
      return bigintOfTerm(term)
    case TYPE_PREFIX.boolean:
      return term[1] === '1'
    default:
      return null
  }
}

export function termOf(value: unknown, collation: Collation): string {
  if (typeof value === 'string') {
    const instant = collation === 'instant' ? parseInstant(value) : undefined
    if (instant) return numberTerm(TYPE_PREFIX.date, instant.time)
    return stringTerm(collation === 'folded' ? foldCase(value) : value)
  }
  if (typeof value === 'number') return numberTerm(TYPE_PREFIX.number, value)
  if (typeof value === 'boolean') return TYPE_PREFIX.boolean + (value ? '1' : '0')
  if (typeof value === 'bigint') return bigintTerm(value)
  if (value instanceof Date) return numberTerm(TYPE_PREFIX.date, value.getTime())
  return value === null ? NULL : UNORDERED
}

/** The distinct words of some texts, while one `withWordsOf` runs. */
let foldedAhead: ReadonlyMap<string, ReadonlySet<string>> | undefined

export function textsAt(doc: Doc, { segments }: CollatedPath): string[] {
  return valuesAt(doc, segments)
    .flat()
    .filter((value) => typeof value === 'string')
}

/** Splits texts into words in steps. `use` then gets their terms without that work, and so need not pause. */
export function* withWordsOf<T>(texts: readonly string[], use: () => T): Steps<T> {
  const folded = new Map<string, Set<string>>()
  for (const text of texts) {
    const words = new Set<string>()
    yield* wordsInSteps(text, (word) => words.add(word))
    folded.set(text, words)
  }
  foldedAhead = folded
  try {
    return use()
  } finally {
    foldedAhead = undefined
  }
}

function* wordTerms(texts: readonly string[]): Steps<string[]> {
  const words = new Set<string>()
  for (const text of texts) {
    const known = foldedAhead?.get(text)
    if (known) for (const word of known) words.add(word)
    else yield* wordsInSteps(text, (word) => words.add(word))
  }
  return Array.from(words, (word) => TYPE_PREFIX.string + word)
}

/** The distinct terms of a path, by MongoDB's rules for arrays and missing values. Only `words` can give none. */
export function termsAt(doc: Doc, path: CollatedPath): string[] {
  const { segments, collation } = path
  if (collation === 'words') return runAtOnce(wordTerms(textsAt(doc, path)))
  const top = segments.length === 1 ? own(doc, segments[0] as string) : undefined
  if (top !== undefined && !Array.isArray(top)) return [termOf(top, collation)]
  const values = valuesAt(doc, segments)
  if (values.length === 0) return [NO_ELEMENTS]
  if (values.every((value) => value === undefined)) return [MISSING]
  if (values.length === 1 && !Array.isArray(values[0])) return [termOf(values[0], collation)]
  const terms = values.flatMap((value) => {
    if (!Array.isArray(value)) return termOf(value ?? null, collation)
    return value.length === 0 ? EMPTY_ARRAY : value.map((element) => termOf(element, collation))
  })
  return [...new Set(terms)]
}

/** The same terms. Searchable text can be long, so this can be paused inside it. */
export function* termsInSteps(doc: Doc, path: CollatedPath): Steps<string[]> {
  return path.collation === 'words' ? yield* wordTerms(textsAt(doc, path)) : termsAt(doc, path)
}

export function isValueTerm(term: string): boolean {
  return term >= ANY_VALUE.from
}

/** The least bound above a term. */
export function justAbove(term: string): string {
  return `${term}\n`
}

/** The least bound above every term of the same type. */
export function aboveType(term: string): string {
  return String.fromCharCode(term.charCodeAt(0) + 1)
}

/** The least bound above every string term that starts with this one. */
export function abovePrefix(term: string): string {
  const points = Array.from(stringOfTerm(term), (character) => character.codePointAt(0) as number)
  while (points.at(-1) === 0x10ffff) points.pop()
  const last = points.pop()
  if (last === undefined) return aboveType(term)
  points.push(last === 0xd7ff ? 0xe000 : last + 1)
  return stringTerm(points.map((point) => String.fromCodePoint(point)).join(''))
}

/** Code point order, which is Redis's byte order. JavaScript's `<` puts emoji below U+E000 to U+FFFF. */
export function compareText(a: string, b: string): number {
  const shared = Math.min(a.length, b.length)
  for (let i = 0; i < shared; i++) {
    if (a.charCodeAt(i) !== b.charCodeAt(i))
      return (a.codePointAt(i) as number) - (b.codePointAt(i) as number)
  }
  return a.length - b.length
}
