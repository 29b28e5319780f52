/** Reads a filled cell as a value of its column. */
import { isTooDeep } from '../../../codec/json-items.js'
import type { Problem } from '../../../errors.js'
import { parsedJson } from '../../formats/cells.js'
import { BadValue } from '../errors.js'
import { JsonConverter } from '../json/converter.js'
import { roundedNumbers } from '../json/numbers.js'
import type { ReaderContext } from '../values/context.js'
import type { ExpectedType } from '../values/expected-type.js'
import { elementsIn, valuesInCell } from '../values/lists.js'
import { type ScalarReader, scalarReader } from '../values/scalars.js'
import { MAX_LEVELS, TOO_DEEP } from '../values/size.js'
import { couldBeMarked, isNullWord, type RowAuthor, textCellReader, withoutFormula } from './texts.js'

/** Returns the value, a `BadValue`, or undefined if the cell says that there is no value. */
export type CellReader = (cell: string, problems: Problem[]) => unknown

const NO_RENAMES = new Map()
const MAY_BE_JSON = /^[\s'="]*[[{]/

function listReader(expected: ExpectedType, column: string, context: ReaderContext): ScalarReader {
  const readers = new Map<ExpectedType, ScalarReader>()
  const first = expected.at(0)
  const numeric = !!first && (first.types.has('number') || first.types.has('bigint'))
  return (text) => {
    if (!first || first.types.has('object') || first.types.has('array'))
      return new BadValue(text, 'is not a JSON list, which this column needs')
    const parts = elementsIn(text, numeric, column, context)
    if (parts instanceof BadValue) return parts
    const values = parts.map((part, i) => {
      const element = expected.at(i)
      if (!element) return part
      if (!readers.has(element)) readers.set(element, scalarReader(element, column, context))
      return readers.get(element)?.(part)
    })
    return values.find((value) => value instanceof BadValue) ?? values
  }
}

/** Returns the reader for cells that are not JSON. */
function plainReader(expected: ExpectedType, column: string, context: ReaderContext): ScalarReader {
  const { types, values } = expected
  const scalar = values.length > 0 || [...types].some((type) => type !== 'array' && type !== 'object')
  if (scalar) return scalarReader(expected, column, context)
  if (types.has('array')) return listReader(expected, column, context)
  return (text) =>
    new BadValue(text, `is not a JSON object; write one, or use columns such as "${column}.key"`)
}

/** True for a column whose cells may be JSON: it takes arrays, objects or more than one type of scalar. */
function isMixed({ types, values }: ExpectedType): boolean {
  const structured = types.has('any') || types.has('array') || types.has('object')
  return structured || new Set([...types, ...values.map((value) => typeof value)]).size > 1
}

function valueReader(
  expected: ExpectedType,
  path: string[],
  declared: boolean,
  author: RowAuthor,
  context: ReaderContext,
): CellReader {
  const { types, values } = expected
  const column = path.join('.')
  const any = types.has('any')
  const structured = any || types.has('array') || types.has('object')
  const mixed = isMixed(expected)
  const plain = plainReader(expected, column, context)
  const converter =
    expected.side === 'input' && structured
      ? new JsonConverter(expected, path, NO_RENAMES, context)
      : undefined
  const none = expected.nullable || any ? null : undefined

  const isJson = (text: string, value: unknown): boolean => {
    if (typeof value === 'object')
      return (
        value !== null && (author === 'us' || any || types.has(Array.isArray(value) ? 'array' : 'object'))
      )
    if (value === undefined) return false
    return author === 'us'
      ? any || expected.text
      : any && declared && typeof value !== 'string' && String(value) === text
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
    const read = textCellReader(expected, mixed, author, context)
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
  author: RowAuthor,
  context: ReaderContext,
): CellReader {
  const read = valueReader(expected, path, declared, author, context)
  if (!isMixed(expected)) return read
  return (cell, problems) => {
    const parted = expected.types.has('array') || MAY_BE_JSON.test(cell)
    const excess = parted && context.size.add(() => valuesInCell(cell, context))
    return excess ? new BadValue(cell, excess) : read(cell, problems)
  }
}
