/** What a pattern will cost, found before that cost is paid. The unit is one step of a compiled program. */
import { RE2Set } from 're2js'

/** A node of the syntax tree of re2js, with its repeats written out. */
interface Syntax {
  readonly op: number
  readonly subs: readonly Syntax[]
  readonly runes: ArrayLike<number> | null
}

const OP = { noMatch: 0, literal: 2, capture: 12, concat: 17, alternate: 18 }

/** The parser sorts the table of each Unicode class, such as `\pL`. */
const UNICODE_CLASS = /\\p/gi
const STEPS_PER_CLASS = 250
/** To ignore case, it visits each character of a range. Ranges that end within Latin-1 cost next to nothing. */
const RANGE_END = /-(?:\\x\{([\da-f]+)\}|\\?([^\0-\xff]))/giu
const LAST_WITH_CASE = 0x1e943
const CHARACTERS_PER_STEP = 40
const INLINE_IGNORE_CASE = /\(\?[msU]*i/

/** The cost of parsing, as far as the text of the pattern shows it. */
export function parsingCost(source: string, ignoreCase: boolean): number {
  let steps = source.length + STEPS_PER_CLASS * (source.match(UNICODE_CLASS)?.length ?? 0)
  if (!ignoreCase && !INLINE_IGNORE_CASE.test(source)) return steps
  for (const [, hex, character] of source.matchAll(RANGE_END)) {
    const end = character?.codePointAt(0) ?? Number.parseInt(hex as string, 16)
    steps += Math.min(end, LAST_WITH_CASE) / CHARACTERS_PER_STEP
  }
  return steps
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

/** Parses a pattern without compiling it, and stops counting above `most` steps. Throws on a syntax error. */
export function programSize(source: string, flags: number, most: number): ProgramSize {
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
