/** Splits text into the words that a search compares. Indices hold these words, so a change here needs a migration. */
import { LIMITS } from '../../limits.js'
import { runAtOnce, type Steps } from '../../scheduling/steps.js'
import { nextIndex, normalizeText, withMarksInOrder } from '../../schema/values/unicode.js'

const ASCII = /^[^\u0080-\uffff]*$/
/** Punctuation separates words even where Unicode's rules join them, so that `ada@example.com` has `example`. */
const RUN = /[\p{L}\p{N}][\p{L}\p{N}\p{M}]*/gu
/** The same in two halves. A single pattern would overflow the stack on a run of megabytes. */
const RUN_START = /[\p{L}\p{N}]/gu
const RUN_END = /[^\p{L}\p{N}\p{M}]/gu
/** Soft hyphens, joiners, variation selectors and the Arabic tatweel. A zero-width space does separate words. */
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
/** The segmenter would leave whole a run without any of these. It is twenty times slower than this test. */
const UNSPACED = /[^\p{Script=Latin}\p{Script=Cyrillic}\p{Script=Greek}0-9]/u
/** On Node 20 the segmenter takes quadratic time, so it gets a long run in windows of this many units. */
const WINDOW = 512

/** A long text is read in pieces of about this many units. */
const PIECE = 16_384
/** No word spans one of these, and normalising joins none to what precedes it, so a piece can end before it. */
const BREAK = /[\t\n\r ,.\u3001\u3002]/g

let segmenter: Intl.Segmenter | undefined

/** The segments of a run, a window at a time. */
function* segmentsOf(run: string): Generator<string[], void> {
  if (!UNSPACED.test(run)) return yield [run]
  // A fixed locale, so that every process finds the same words.
  segmenter ??= new Intl.Segmenter('en', { granularity: 'word' })
  for (let at = 0; at < run.length; ) {
    const found = Array.from(segmenter.segment(run.slice(at, at + WINDOW)), ({ segment }) => segment)
    // The window's edge may have cut the last words.
    const sure = at + WINDOW < run.length ? found.slice(0, Math.max(1, found.length - 3)) : found
    for (const segment of sure) at += segment.length
    yield sure
  }
}

function fold(word: string): string {
  const lower = normalizeText(word, 'NFKD').toLowerCase().toUpperCase().toLowerCase()
  const plain = normalizeText(lower, 'NFKD')
    .replace(ACCENTS, '')
    .replace(UNPLAIN, (letter) => PLAIN[letter] as string)
  return normalizeText(plain, 'NFC')
}

/** One unit longer than any word of a query, so that cutting it changes no answer. */
function cut(word: string): string {
  if (word.length <= LIMITS.wordLength) return word
  return word.slice(0, LIMITS.wordLength + ((word.codePointAt(LIMITS.wordLength) as number) > 0xffff ? 2 : 1))
}

function* wordsOfPiece(piece: string, take: (word: string) => void): Steps<void> {
  if (ASCII.test(piece)) {
    for (const word of piece.toLowerCase().match(/[a-z0-9]+/g) ?? []) take(cut(word))
    return
  }
  const text = (yield* withMarksInOrder(piece.replace(INVISIBLE, ''), 'NFC')).normalize('NFC')
  for (let start = nextIndex(text, RUN_START, 0); start < text.length; ) {
    const end = nextIndex(text, RUN_END, start)
    for (const segments of segmentsOf(text.slice(start, end))) {
      // Folding can turn one character into several words, as it does `½`.
      for (const segment of segments) for (const word of fold(segment).match(RUN) ?? []) take(cut(word))
      yield
    }
    start = nextIndex(text, RUN_START, end)
  }
}

/** Calls back with each word in order, repeats included. Case and accents are folded. */
export function* wordsInSteps(text: string, take: (word: string) => void): Steps<void> {
  for (let start = 0; start < text.length; ) {
    const end = nextIndex(text, BREAK, start + PIECE)
    yield* wordsOfPiece(text.slice(start, end), take)
    start = end
    yield
  }
}

export function wordsOf(text: string): string[] {
  const words: string[] = []
  runAtOnce(wordsInSteps(text, (word) => words.push(word)))
  return words
}
