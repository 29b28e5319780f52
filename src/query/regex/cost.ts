/** What a pattern will cost, found before that cost is paid. The unit is one step of a compiled program. */

import { RE2Set } from 're2js'
import { LIMITS } from '../../limits.js'

const ESCAPE = String.raw`\\(?:[pPx]\{[^}]*\}|[pP].|x..|[0-7]{1,3}|.)`
const NAMED_CLASS = String.raw`\[:\^?[a-z]+:\]`
const MEMBERS = String.raw`\]?(?:${NAMED_CLASS}|${ESCAPE}|[^\]])*`
const COUNT = String.raw`0|[1-9]\d*`
/** Quoted text, an escape, a class with its members, or a repeat with its counts. */
const TOKEN = new RegExp(
  String.raw`\\Q.*?(?:\\E|$)|${ESCAPE}|\[\^?(${MEMBERS})|\{(${COUNT})(?:,(${COUNT})?)?\}`,
  'gsu',
)
/** A class within a class, or a character and perhaps the end of the range that it begins. */
const MEMBER = new RegExp(
  String.raw`${NAMED_CLASS}|(?=\\[pPdDsSwW])${ESCAPE}|(${ESCAPE}|.)(?:-(${ESCAPE}|.))?`,
  'gsu',
)

type Span = readonly [from: number, to: number]

interface CostlyParts {
  /** The number of classes such as `\pL` and `\p{Greek}`. */
  unicodeClasses: number
  /** The code points at the ends of each range within `[...]`. */
  readonly ranges: Span[]
  /** The counts of each `{n}`, `{n,}` and `{n,m}`. */
  readonly repeats: Span[]
}

/** An escaped letter, such as `\n`, is taken for the letter, which is close enough. */
function codePointOf(text: string): number {
  if (text.startsWith('\\x')) return Number.parseInt(text.replace(/[\\x{}]/g, ''), 16) || 0
  if (/^\\[0-7]/.test(text)) return Number.parseInt(text.slice(1), 8)
  return text.codePointAt(text.startsWith('\\') ? 1 : 0) ?? 0
}

/** Finds the parts of a pattern that are costly to parse, without parsing it. Syntax errors are left to the parser. */
function costlyParts(source: string): CostlyParts {
  const parts: CostlyParts = { unicodeClasses: 0, ranges: [], repeats: [] }
  const noteClass = (text: string): void => {
    if (/^\\p/i.test(text)) parts.unicodeClasses++
  }
  for (const [token, members = '', min, max = min] of source.matchAll(TOKEN)) {
    noteClass(token)
    if (min) parts.repeats.push([Number(min), Number(max)])
    for (const [member, from, to] of members.matchAll(MEMBER)) {
      noteClass(member)
      if (from && to) parts.ranges.push([codePointOf(from), codePointOf(to)])
    }
  }
  return parts
}

/** The same pattern, with no count of a repeat above `most`. */
function withRepeatsUpTo(source: string, most: number): string {
  return source.replace(TOKEN, (token) =>
    token.startsWith('{') ? token.replace(/\d+/g, (count) => `${Math.min(Number(count), most)}`) : token,
  )
}

/** A node of the syntax tree of re2js, with its repeats written out. */
interface Syntax {
  readonly op: number
  readonly subs: readonly Syntax[]
  readonly runes: ArrayLike<number> | null
}

const OP = { noMatch: 0, literal: 2, capture: 12, concat: 17, alternate: 18 }

/** The parser sorts the table of each Unicode class, such as `\pL`. To ignore case, it sorts a second table. */
const STEPS_PER_TABLE = 100
const WITH_CASE = { first: 0x41, last: 0x1e943 }
const CHARACTERS_PER_STEP = 40
const INLINE_IGNORE_CASE = /\(\?[msU]*i/
/** Repeats alone never exceed a filter's total: the program of one pattern may leave them out, and be small. */
const MAX_FOR_REPEATS = LIMITS.filterPatternSteps / 2

function sumOf(spans: readonly Span[], amount: (span: Span) => number): number {
  return spans.reduce((sum, span) => sum + amount(span), 0)
}

/** To ignore case, the parser visits each character of a range, unless the range holds all that have a case. */
function charactersVisited([from, to]: Span): number {
  if (from <= WITH_CASE.first && to >= WITH_CASE.last) return 0
  return Math.max(0, Math.min(to, WITH_CASE.last) - Math.max(from, WITH_CASE.first))
}

/** The cost of parsing, as far as the text of the pattern shows it. */
export function parsingCost(source: string, ignoreCase: boolean): number {
  const { unicodeClasses, ranges, repeats } = costlyParts(source)
  const tables = STEPS_PER_TABLE * unicodeClasses
  // The parser builds a node for each optional copy of a repeat.
  const optional = sumOf(repeats, ([min, max]) => Math.max(0, max - min))
  const steps = source.length + tables + Math.min(optional, MAX_FOR_REPEATS)
  if (!ignoreCase && !INLINE_IGNORE_CASE.test(source)) return steps
  return steps + tables + sumOf(ranges, charactersVisited) / CHARACTERS_PER_STEP
}

function ownSteps({ op, subs, runes }: Syntax): number {
  if (op === OP.noMatch || op === OP.concat) return 0
  if (op === OP.literal) return runes?.length ?? 1
  if (op === OP.alternate) return subs.length - 1
  return op === OP.capture ? 2 : 1
}

export interface ProgramSize {
  readonly steps: number
  /** The bounds of the character ranges in all those steps. */
  readonly bounds: number
}

function parsedSize(source: string, flags: number, most: number): ProgramSize {
  const parsed = new RE2Set(RE2Set.UNANCHORED, flags)
  parsed.add(source)
  const pending: Syntax[] = parsed.regexps
  // Every program has a step that fails and one that matches.
  let steps = 2
  let bounds = 0
  for (let node = pending.pop(); node && steps <= most; node = pending.pop()) {
    steps += ownSteps(node)
    bounds += node.runes?.length ?? 0
    for (const sub of node.subs) pending.push(sub)
  }
  return { steps, bounds }
}

/**
 * The parser writes out every repeat before any can be counted. So a pattern with many large counts is first parsed
 * with smaller ones. That gives a lower bound, which also holds where the parser merges or drops repeats.
 */
function lowerBound(source: string, flags: number, most: number): ProgramSize | undefined {
  const { repeats } = costlyParts(source)
  if (sumOf(repeats, ([, max]) => max) <= 2 * most) return undefined
  const large = repeats.filter(([, max]) => max > most / repeats.length)
  try {
    return parsedSize(withRepeatsUpTo(source, Math.ceil(most / large.length)), flags, most)
  } catch {
    // The message of a syntax error must quote the pattern as it was given.
    return undefined
  }
}

/** Parses a pattern without compiling it, and stops counting above `most` steps. Throws on a syntax error. */
export function programSize(source: string, flags: number, most: number): ProgramSize {
  const least = lowerBound(source, flags, most)
  return least && least.steps > most ? least : parsedSize(source, flags, most)
}
