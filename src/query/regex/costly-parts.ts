/** Finds the parts of a pattern that are costly to parse, without parsing it. Syntax errors are left to the parser. */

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

export type Span = readonly [from: number, to: number]

export interface CostlyParts {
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

export function costlyParts(source: string): CostlyParts {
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
export function withRepeatsUpTo(source: string, most: number): string {
  return source.replace(TOKEN, (token) =>
    token.startsWith('{') ? token.replace(/\d+/g, (count) => `${Math.min(Number(count), most)}`) : token,
  )
}
