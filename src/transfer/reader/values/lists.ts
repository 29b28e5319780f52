/** Splits a cell that holds a list, but not as JSON. */

import { BadValue } from '../errors.js'
import type { ColumnContext, ReaderContext } from './context.js'
import { isNumeral } from './numbers.js'
import { occurrences } from './size.js'

const SEPARATORS = [';', '|', '\n', ',']
const ALL = 2 ** SEPARATORS.length - 1
const BRACKETED = /^\[(.*)\]$|^\{(.*)\}$/s
const ELEMENT = /(?:\s*'([^'\\]*)'\s*|\s*"([^"\\]*)"\s*|([^,'"\\[\]{}]+))(?:,|$)/gy
const REMEDY = 'pass --list-separator, or write the list as JSON'

/** Reads a list as Python and PostgreSQL print it. */
function bracketed(text: string, inside: string): string[] | BadValue {
  const found = [...inside.matchAll(ELEMENT)]
  const whole = found.reduce((length, [part]) => length + part.length, 0) === inside.length
  if (!whole || found.some(([, , , bare]) => /^\s*(?:None|NULL|nan)\s*$/.test(bare ?? '')))
    return new BadValue(text, 'is not a list that can be read; write it as JSON, such as ["a","b"]')
  return found.map(([, single, double, bare = '']) => single ?? double ?? bare.trim())
}

function split(text: string, separator: string): string[] {
  return text
    .split(separator)
    .map((part) => part.trim())
    .filter((part) => part !== '')
}

/** Returns an upper bound on the values in a cell, whether it is read as JSON or as a list. */
export function valuesInCell(text: string, { options }: ReaderContext): number {
  const signs = new Set([...SEPARATORS, '[', '{', options.listSeparator || ','])
  return [...signs].reduce((count, sign) => count + occurrences(text, sign), 0)
}

export function elementsIn(text: string, numeric: boolean, context: ColumnContext): string[] | BadValue {
  const { options, evidence, column } = context
  if (options.listSeparator) return split(text, options.listSeparator)
  const brackets = BRACKETED.exec(text)
  if (brackets) return bracketed(text, (brackets[1] ?? brackets[2] ?? '').trim())
  const present = SEPARATORS.reduce((bits, sign, i) => (text.includes(sign) ? bits | (1 << i) : bits), 0)
  if (present === 0) return [text]
  const topic = `separator ${column}`
  const mayBeOne = numeric && isNumeral(text)
  // A comma is also punctuation, so alone it proves less than the other separators do.
  const commaOnly = present === 1 << SEPARATORS.indexOf(',')
  if (!commaOnly) evidence.note(topic, present)
  else if (!mayBeOne) evidence.note(`comma ${column}`, ALL)
  const single = (present & (present - 1)) === 0
  if (single && !commaOnly) return split(text, SEPARATORS[Math.log2(present)] as string)
  const proved = evidence.verdict(topic)
  if (commaOnly && proved === undefined && (!mayBeOne || evidence.verdict(`comma ${column}`)))
    return split(text, ',')
  const separator = proved && !commaOnly ? SEPARATORS[Math.log2(proved)] : undefined
  return separator
    ? split(text, separator)
    : new BadValue(text, `can be parted in more than one way; ${REMEDY}`)
}
