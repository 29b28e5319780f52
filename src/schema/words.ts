/** Splits text into the words that a search compares. Indices hold these, so this is stored format. */
import { LIMITS } from '../limits.js'

const ASCII = /^[^\u0080-\uffff]*$/
/** Punctuation parts words even where Unicode's rules join them, so that `ada@example.com` has `example`. */
const RUN = /[\p{L}\p{N}][\p{L}\p{N}\p{M}]*/gu
/** Soft hyphens, joiners, variation selectors and the Arabic tatweel. A zero-width space does part words. */
const INVISIBLE = /(?!\u200b)[\p{Default_Ignorable_Code_Point}\u0640]/gu
/** Diacritics, and the vowel points of Hebrew and Arabic. The marks of other scripts tell words apart. */
const ACCENTS = /[\u0300-\u036f]|[\u0591-\u05c7]|[\u064b-\u065f]|\u0670|[\u1ab0-\u1aff]|[\u1dc0-\u1dff]/g
/** Letters whose accent Unicode does not take apart, and ligatures. */
const PLAIN: Partial<Record<string, string>> = {
  ø: 'o',
  ł: 'l',
  đ: 'd',
  ð: 'd',
  ħ: 'h',
  ŧ: 't',
  ı: 'i',
  æ: 'ae',
  œ: 'oe',
  þ: 'th',
  ς: 'σ',
}
const UNPLAIN = new RegExp(`[${Object.keys(PLAIN).join('')}]`, 'g')
/** Runs that the segmenter would leave whole. It is twenty times slower than this test. */
const SPACED = /^[\p{Script=Latin}\p{Script=Cyrillic}\p{Script=Greek}0-9]+$/u
/** On Node 20 the segmenter takes quadratic time, so it gets a long run in windows of this many units. */
const WINDOW = 512

let segmenter: Intl.Segmenter | undefined

function segmentsOf(run: string): string[] {
  if (SPACED.test(run)) return [run]
  // A fixed locale, so that every process finds the same words.
  segmenter ??= new Intl.Segmenter('en', { granularity: 'word' })
  const segments: string[] = []
  for (let at = 0; at < run.length; ) {
    const found = Array.from(segmenter.segment(run.slice(at, at + WINDOW)), ({ segment }) => segment)
    // The window's edge may have cut the last words.
    const sure = at + WINDOW < run.length ? found.slice(0, Math.max(1, found.length - 3)) : found
    for (const segment of sure) at += segment.length
    segments.push(...sure)
  }
  return segments
}

function fold(word: string): string {
  const lower = word.normalize('NFKD').toLowerCase().toUpperCase().toLowerCase()
  return lower
    .normalize('NFKD')
    .replace(ACCENTS, '')
    .replace(UNPLAIN, (letter) => PLAIN[letter] as string)
    .normalize('NFC')
}

/** One unit longer than any word of a query, so that cutting it changes no answer. */
function cut(word: string): string {
  if (word.length <= LIMITS.wordLength) return word
  return word.slice(0, LIMITS.wordLength + ((word.codePointAt(LIMITS.wordLength) as number) > 0xffff ? 2 : 1))
}

/** In order, with repeats; case and accents folded. */
export function wordsOf(text: string): string[] {
  if (ASCII.test(text)) return (text.toLowerCase().match(/[a-z0-9]+/g) ?? []).map(cut)
  const runs = text.replace(INVISIBLE, '').normalize('NFC').match(RUN) ?? []
  // Folding can turn one character into several words, as it does `½`.
  return runs
    .flatMap(segmentsOf)
    .flatMap((word) => fold(word).match(RUN) ?? [])
    .map(cut)
}
