/** Keeps the digits of long JSON numbers by parsing them as strings. Node 20 does not give a reviver their source. */
import { randomUUID } from 'node:crypto'
import type { Problem } from '../../../errors.js'
import { MAY_BE_ROUNDED, roundingOf } from '../../../schema/values/numerals.js'
import { MAX_PROBLEMS } from '../../../schema/zod/guarded.js'

const MARK = `\u007f${randomUUID()}`
/** A pattern for a whole string would run out of stack on one with millions of escapes. */
const QUOTE_OR_NUMBER = /\\.|"|-?\d[\d.eE+-]*/g

/** The same JSON, with a marked string in the place of each chosen number. */
export function withNumeralsKept(json: string, isChosen: (numeral: string) => boolean): string {
  let [kept, copied, quoted] = ['', 0, false]
  for (const { 0: token, index } of json.matchAll(QUOTE_OR_NUMBER)) {
    if (token === '"') quoted = !quoted
    else if (!quoted && isChosen(token)) {
      kept += `${json.slice(copied, index)}"${MARK}${token}"`
      copied = index + token.length
    }
  }
  return kept + json.slice(copied)
}

/** The numeral in a marked string; undefined for any other value. */
export function keptNumeral(value: unknown): string | undefined {
  return typeof value === 'string' && value.startsWith(MARK) ? value.slice(MARK.length) : undefined
}

/** Reports the numbers in valid JSON that parsing would round. `base` is the path of this JSON in the item. */
export function roundedNumbers(json: string, base: readonly string[]): Problem[] {
  const problems: Problem[] = []
  const visit = (value: unknown, path: readonly string[]): void => {
    if (problems.length === MAX_PROBLEMS) return
    const numeral = keptNumeral(value)
    if (numeral)
      problems.push([path.join('.'), `${roundingOf(numeral)}; round it yourself, or put it in quotes`])
    else if (typeof value === 'object' && value !== null)
      for (const [key, part] of Object.entries(value)) visit(part, [...path, key])
  }
  const marked = MAY_BE_ROUNDED.test(json) ? withNumeralsKept(json, (numeral) => !!roundingOf(numeral)) : json
  if (marked !== json) visit(JSON.parse(marked), base)
  return problems
}
