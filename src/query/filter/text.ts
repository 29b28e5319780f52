/**
 * Reads JSON whose keys need no quotes, for `filter` and `fields`. JSON5 would not take a dotted key, and both
 * it and `JSON.parse` keep only the last of two equal keys, which drops a condition.
 */

import { errorAt, refuseQuery } from '../../errors.js'
import { LIMITS } from '../../limits.js'
import { type Doc, put } from '../../schema/values/documents.js'
import { ROUNDING_REMEDY, roundingOf } from '../../schema/values/numerals.js'

const SPACE = /[ \t\r\n]*/y
const STRING = /"[^"\\]*(?:\\.[^"\\]*)*"/y
const BARE_KEY = /[\p{L}\p{M}\p{N}_$.-]+/uy
const LITERAL = /true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y

/** A level of a filter is a list and an object; a condition adds a few more. The store counts exactly. */
const MOST_BRACKETS = 2 * LIMITS.filterDepth + 8
const EXCERPT_LENGTH = 20

export function exactNumber(name: string, numeral: string): number {
  const rounding = roundingOf(numeral)
  return rounding ? refuseQuery(name, `${rounding}; ${ROUNDING_REMEDY}`) : Number(numeral)
}

export class TextReader {
  #at = 0

  constructor(
    readonly parameter: string,
    readonly text: string,
  ) {}

  end(expected = 'the end'): void {
    this.#match(SPACE)
    if (this.#at < this.text.length) this.expected(expected)
  }

  /** A key, bare or in quotes. */
  name(): string | undefined {
    this.#match(SPACE)
    return this.#string() ?? this.#match(BARE_KEY)
  }

  #value(depth: number): unknown {
    if (depth > MOST_BRACKETS) {
      const message = `can be nested at most ${LIMITS.filterDepth} levels deep`
      throw errorAt('limit_exceeded', this.parameter, message)
    }
    if (this.take('{')) return this.members('}', depth + 1)
    if (this.take('[')) return this.#array(depth + 1)
    const literal = this.#match(LITERAL)
    if (literal) return /\d/.test(literal) ? exactNumber(this.parameter, literal) : JSON.parse(literal)
    return this.#string() ?? this.expected('a value (strings go in double quotes)')
  }

  /** What follows an opening bracket, up to `closer`. */
  members(closer: string, depth = 1): Doc {
    const doc: Doc = {}
    if (this.take(closer)) return doc
    do {
      const key = this.name() ?? this.expected('a key')
      if (Object.hasOwn(doc, key)) {
        refuseQuery(this.parameter, `has the key "${key}" twice in one object; merge the two, or use $and`)
      }
      if (!this.take(':')) this.expected('":"')
      put(doc, key, this.#value(depth))
    } while (this.take(','))
    return this.take(closer) ? doc : this.expected(`"," or "${closer}"`)
  }

  #array(depth: number): unknown[] {
    const values: unknown[] = []
    if (this.take(']')) return values
    do values.push(this.#value(depth))
    while (this.take(','))
    return this.take(']') ? values : this.expected('"," or "]"')
  }

  #string(): string | undefined {
    if (this.text[this.#at] !== '"') return undefined
    const start = this.#at
    const quoted = this.#match(STRING) ?? this.expected('a string with a closing quote')
    try {
      return JSON.parse(quoted)
    } catch {
      this.#at = start
      return this.expected('a JSON string (write a backslash as \\\\ and a line break as \\n)')
    }
  }

  take(character: string): boolean {
    this.#match(SPACE)
    if (this.text[this.#at] !== character) return false
    this.#at++
    return true
  }

  #match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#at
    const found = pattern.exec(this.text)?.[0]
    this.#at += found?.length ?? 0
    return found
  }

  expected(what: string): never {
    const found = this.text.slice(this.#at, this.#at + EXCERPT_LENGTH) || 'the end'
    return refuseQuery(this.parameter, `expected ${what} at character ${this.#at + 1}, but found: ${found}`)
  }
}

export function parseFilterText(text: string): Doc {
  const reader = new TextReader('filter', text)
  if (!reader.take('{')) reader.expected('an object, such as {age:{$gte:18}}')
  const filter = reader.members('}')
  reader.end()
  return filter
}
