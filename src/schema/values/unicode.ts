/**
 * Unicode normalisation in linear time. `String.prototype.normalize` puts combining marks in order by insertion,
 * which is quadratic in a long run of them. Here such a run is sorted first, and the result is the same.
 */
import { runAtOnce, type Steps } from '../../scheduling/steps.js'

/** Every character that decomposes to marks alone. The last two are the half-width voicing marks of kana. */
const MARKS = String.raw`\p{M}\uff9e\uff9f`
const SHORTEST_RUN = 64
const RUN_START = new RegExp(`(?<![${MARKS}])[${MARKS}]{${SHORTEST_RUN}}`, 'gu')
const RUN_END = new RegExp(`[^${MARKS}]`, 'gu')
/** A run this short is quick to normalise in any order. */
const FEW_MARKS = /.{1,64}/gsu
/** The marks of the lowest and the highest combining class. */
const LOWEST = '\u0334'
const HIGHEST = '\u0345'

/** Returns the index of a global pattern's first match at or after `from`, or else the text's length. */
export function nextIndex(text: string, pattern: RegExp, from: number): number {
  pattern.lastIndex = from
  return pattern.exec(text)?.index ?? text.length
}

/** JavaScript does not expose a mark's combining class, but normalising shows whether one mark sorts after another. */
function sortsAfter(a: string, b: string): boolean {
  return (a + b).normalize('NFD') !== a + b
}

/** Maps each mark that has a combining class to the rank of that class among those present. */
function ranksOf(characters: ReadonlySet<string>): Map<string, number> {
  const marks = [...characters]
    .filter((mark) => sortsAfter(mark, LOWEST) || sortsAfter(HIGHEST, mark))
    .sort((a, b) => Number(sortsAfter(a, b)) - Number(sortsAfter(b, a)))
  let rank = 0
  return new Map(
    marks.map((mark, i) => [mark, i > 0 && sortsAfter(mark, marks[i - 1] as string) ? ++rank : rank]),
  )
}

/** Decomposes a run, and sorts the marks between each two characters that have no combining class. */
function* inOrder(run: string, decomposition: string): Steps<string> {
  const pieces: string[] = []
  const characters = new Set<string>()
  for (const [marks] of run.matchAll(FEW_MARKS)) {
    const piece = marks.normalize(decomposition)
    pieces.push(piece)
    for (const character of piece) characters.add(character)
    yield
  }
  const ranks = ranksOf(characters)
  const sorted: string[] = []
  /** By rank, the marks since the last character without a class. */
  let waiting: string[][] = []
  const flush = (): void => {
    sorted.push(waiting.map((marks) => marks.join('')).join(''))
    waiting = []
  }
  for (const piece of pieces) {
    for (const character of piece) {
      const rank = ranks.get(character)
      if (rank === undefined) {
        flush()
        sorted.push(character)
      } else if (!waiting[rank]?.push(character)) waiting[rank] = [character]
    }
    yield
  }
  flush()
  return sorted.join('')
}

/** Returns a text that normalises to the same result, in linear time. */
export function* withMarksInOrder(text: string, form: 'NFC' | 'NFKD'): Steps<string> {
  let result = ''
  for (let at = 0; at < text.length; ) {
    const start = nextIndex(text, RUN_START, at)
    result += text.slice(at, start)
    if (start === text.length) break
    at = nextIndex(text, RUN_END, start)
    result += yield* inOrder(text.slice(start, at), form === 'NFC' ? 'NFD' : form)
  }
  return result
}

export function sortLongRuns(text: string, form: 'NFC' | 'NFKD'): string {
  return text.length < SHORTEST_RUN ? text : runAtOnce(withMarksInOrder(text, form))
}

export function normalizeText(text: string, form: 'NFC' | 'NFKD'): string {
  return sortLongRuns(text, form).normalize(form)
}
