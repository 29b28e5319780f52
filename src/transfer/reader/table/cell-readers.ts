/** Reads a filled cell as a value of its column. */

import { isTooDeep } from '../../../codec/json-items.js'
import type { Problem } from '../../../errors.js'
import { escapeFormula, needsMark, parsedJson, SHORTENED } from '../../formats/cells.js'
import { BadValue } from '../errors.js'
import { JsonConverter } from '../json/converter.js'
import { roundedNumbers } from '../json/numbers.js'
import type { ColumnContext, ReaderContext } from '../values/context.js'
import type { ExpectedType } from '../values/expected-type.js'
import { elementsIn, valuesInCell } from '../values/lists.js'
import { type ScalarReader, scalarReader } from '../values/scalars.js'
import { MAX_LEVELS, TOO_DEEP } from '../values/size.js'

/** Who wrote a row. A `likely` file has our byte-order mark, commas and headers, but a spreadsheet's may too. */
export type RowAuthor = 'us' | 'likely' | 'other'

export interface RowContext extends ReaderContext {
  readonly author: RowAuthor
  /** The file may be our export, in which an empty cell never asks for a default. */
  readonly mayBeExport: boolean
}

/** Returns a string, null for no value, or a `BadValue`. */
type TextCellReader = (cell: string) => string | null | BadValue

const UNMARKED = 'unmarked'
const FORMULA = /^="([^"]*)"$/
const SIGNS = /^['=+\-@\dnN\\]/
const VERBATIM = '--text verbatim'

function isNullWord(text: string): boolean {
  return text === 'null' || text === 'NULL' || text === '\\N'
}

/** Our export never puts a mark before text that needs none, such as "t Hooft". */
function couldBeMarked(cell: string, mixed: boolean): boolean {
  return cell[0] === "'" && (cell.length === 1 || needsMark(cell.slice(1), mixed))
}

function shortened(cell: string): string | BadValue {
  if (!SHORTENED.test(cell)) return cell
  const remedy = `format the column as text and save again, or pass --keep-exponents if it is meant`
  return new BadValue(cell, `looks like a long number that a spreadsheet shortened; ${remedy}`)
}

/** A leading apostrophe, or the word null, may be our export's marking or the user's own text. */
function textCellReader(expected: ExpectedType, context: RowContext): TextCellReader {
  const { evidence, options, author } = context
  const plain =
    options.keepExponents || expected.types.has('number') || expected.types.has('any') ? String : shortened
  if (author === 'us')
    return (cell) => (cell[0] === "'" ? cell.slice(1) : cell === 'null' ? null : plain(cell))
  if (options.text === 'verbatim') return plain

  const withApostrophe = (cell: string): string | BadValue => {
    if (!couldBeMarked(cell, expected.mixed)) {
      evidence.note(UNMARKED, 1)
      return cell
    }
    const unmarked = evidence.verdict(UNMARKED) !== undefined
    if (author === 'likely' && !unmarked) return cell.slice(1)
    if (author === 'other' && unmarked) return cell
    const remedy = `pass --text marked to drop it, or ${VERBATIM}`
    return new BadValue(cell, `may begin with a mark against formulas; ${remedy}`)
  }
  const nullWord = (cell: string): string | null | BadValue => {
    const takesNull = expected.nullable || expected.types.has('any')
    if (!takesNull && !expected.optional) return cell
    if (author === 'likely' && cell === 'null' && takesNull && evidence.verdict(UNMARKED) === undefined)
      return null
    const remedy = `pass --null ${cell.replace('\\', '\\\\')} or ${VERBATIM}`
    return new BadValue(cell, `may be text or stand for no value; ${remedy}`)
  }
  return (cell) => {
    if (!SIGNS.test(cell)) return cell
    if (cell[0] === "'") return withApostrophe(cell)
    if (isNullWord(cell)) return nullWord(cell)
    if (escapeFormula(cell) === cell) return plain(cell)
    evidence.note(UNMARKED, 1)
    return withoutFormula(cell)
  }
}

/** Programs write ="007" so that a spreadsheet keeps the zeros. */
function withoutFormula(cell: string): string {
  return cell[0] === '=' ? (FORMULA.exec(cell)?.[1] ?? cell) : cell
}

/** Returns the value, a `BadValue`, or undefined if the cell says that there is no value. */
type CellReader = (cell: string, problems: Problem[]) => unknown

const NO_RENAMES = new Map()
const MAY_BE_JSON = /^[\s'="]*[[{]/

function listReader(expected: ExpectedType, context: ColumnContext): ScalarReader {
  const readers = new Map<ExpectedType, ScalarReader>()
  const first = expected.at(0)
  const numeric = !!first && (first.types.has('number') || first.types.has('bigint'))
  return (text) => {
    if (!first || first.types.has('object') || first.types.has('array'))
      return new BadValue(text, 'is not a JSON list, which this column needs')
    const parts = elementsIn(text, numeric, context)
    if (parts instanceof BadValue) return parts
    const values = parts.map((part, i) => {
      const element = expected.at(i)
      if (!element) return part
      if (!readers.has(element)) readers.set(element, scalarReader(element, context))
      return readers.get(element)?.(part)
    })
    return values.find((value) => value instanceof BadValue) ?? values
  }
}

/** Returns the reader for cells that are not JSON. */
function plainReader(expected: ExpectedType, context: ColumnContext): ScalarReader {
  const { types, values } = expected
  const scalar = values.length > 0 || [...types].some((type) => type !== 'array' && type !== 'object')
  if (scalar) return scalarReader(expected, context)
  if (types.has('array')) return listReader(expected, context)
  return (text) =>
    new BadValue(text, `is not a JSON object; write one, or use columns such as "${context.column}.key"`)
}

function valueReader(
  expected: ExpectedType,
  path: string[],
  declared: boolean,
  context: RowContext,
): CellReader {
  const { types, values, structured, mixed } = expected
  const { author } = context
  const any = types.has('any')
  const plain = plainReader(expected, { ...context, column: path.join('.') })
  const converter =
    expected.side === 'input' && structured
      ? new JsonConverter(expected, path, NO_RENAMES, context)
      : undefined
  const none = expected.nullable || any ? null : undefined

  const isJson = (text: string, value: unknown): boolean => {
    if (value === undefined || value === null) return false
    if (typeof value === 'object')
      return author === 'us' || any || types.has(Array.isArray(value) ? 'array' : 'object')
    if (author === 'us') return any || expected.text
    return any && declared && typeof value !== 'string' && String(value) === text
  }
  const unmarked: CellReader = (text, problems) => {
    const value = mixed ? parsedJson(text) : undefined
    if (!isJson(text, value)) return plain(text)
    if (isTooDeep(value, MAX_LEVELS)) return new BadValue(text, TOO_DEEP)
    if (converter) return converter.read(text, value, problems)
    problems.push(...roundedNumbers(text, path))
    return value
  }
  // Marked digits are a bigint. Bare digits are a number.
  const marked = (text: string): unknown => {
    if (expected.text || values.includes(text) || (mixed && expected.side === 'output')) return text
    return types.has('bigint') && /^-?\d+$/.test(text) ? BigInt(text) : plain(text)
  }

  if (expected.text) {
    const read = textCellReader(expected, context)
    return (cell, problems) => {
      const text = read(cell)
      if (typeof text !== 'string') return text ?? none
      return mixed && text === cell ? unmarked(text, problems) : text
    }
  }
  return (cell, problems) => {
    if (author !== 'us' && values.includes(cell)) return cell
    if (cell[0] === "'") {
      const mayBeData = types.has('string') || types.has('array')
      if (author === 'us' || !mayBeData || couldBeMarked(cell, mixed)) return marked(cell.slice(1))
    }
    const text = values.includes(cell) ? cell : withoutFormula(cell.trim())
    if (text === '') return undefined
    if (text === 'null' || (isNullWord(text) && !values.includes(text))) return none
    return unmarked(text, problems)
  }
}

/** `declared` is false for a key that only a record or a loose object admits. */
export function cellReader(
  expected: ExpectedType,
  path: string[],
  declared: boolean,
  context: RowContext,
): CellReader {
  const read = valueReader(expected, path, declared, context)
  if (!expected.mixed) return read
  return (cell, problems) => {
    const parted = expected.types.has('array') || MAY_BE_JSON.test(cell)
    const excess = parted && context.size.add(() => valuesInCell(cell, context))
    return excess ? new BadValue(cell, excess) : read(cell, problems)
  }
}
