/** From a filled cell to the value of its column. */

import type { Problem } from '../../../../errors.js'
import { parsedJson } from '../../cells.js'
import { roundedNumbers } from '../json/numbers.js'
import { JsonTyping } from '../json/typing.js'
import { Misfit } from '../refusals.js'
import type { Context } from '../values/context.js'
import type { Kind } from '../values/kinds.js'
import { elementsIn, valuesInCell } from '../values/lists.js'
import { type ScalarReader, scalarReader } from '../values/scalars.js'
import { isTooDeep, TOO_DEEP } from '../values/size.js'
import { couldBeMarked, isNullWord, textReader, type Writer, withoutFormula } from './texts.js'

/** Gives the value, a `Misfit`, or undefined where the cell says that there is no value. */
export type CellReader = (cell: string, problems: Problem[]) => unknown

const NO_NAMING = new Map()
const MAY_BE_JSON = /^[\s'="]*[[{]/

function listReader(kind: Kind, column: string, context: Context): ScalarReader {
  const readers = new Map<Kind, ScalarReader>()
  const first = kind.at(0)
  const numeric = !!first && (first.types.has('number') || first.types.has('bigint'))
  return (text) => {
    if (!first || first.types.has('object') || first.types.has('array'))
      return new Misfit(text, 'is not a JSON list, which this column needs')
    const parts = elementsIn(text, numeric, column, context)
    if (parts instanceof Misfit) return parts
    const values = parts.map((part, i) => {
      const element = kind.at(i)
      if (!element) return part
      if (!readers.has(element)) readers.set(element, scalarReader(element, column, context))
      return readers.get(element)?.(part)
    })
    return values.find((value) => value instanceof Misfit) ?? values
  }
}

/** The reader of what is not JSON. */
function plainReader(kind: Kind, column: string, context: Context): ScalarReader {
  const { types, values } = kind
  const scalar = values.length > 0 || [...types].some((type) => type !== 'array' && type !== 'object')
  if (scalar) return scalarReader(kind, column, context)
  if (types.has('array')) return listReader(kind, column, context)
  return (text) => new Misfit(text, `is not a JSON object; write one, or use columns such as "${column}.key"`)
}

/** A column that takes more than one type of scalar, whose cells may therefore be JSON. */
function isMixed({ types, values }: Kind): boolean {
  const structured = types.has('any') || types.has('array') || types.has('object')
  return structured || new Set([...types, ...values.map((value) => typeof value)]).size > 1
}

function valueReader(
  kind: Kind,
  path: string[],
  declared: boolean,
  writer: Writer,
  context: Context,
): CellReader {
  const { types, values } = kind
  const column = path.join('.')
  const any = types.has('any')
  const structured = any || types.has('array') || types.has('object')
  const mixed = isMixed(kind)
  const plain = plainReader(kind, column, context)
  const typing =
    kind.side === 'input' && structured ? new JsonTyping(kind, path, NO_NAMING, context) : undefined
  const none = kind.nullable || any ? null : undefined

  const isJson = (text: string, value: unknown): boolean => {
    if (typeof value === 'object')
      return (
        value !== null && (writer === 'us' || any || types.has(Array.isArray(value) ? 'array' : 'object'))
      )
    if (value === undefined) return false
    return writer === 'us'
      ? any || kind.text
      : any && declared && typeof value !== 'string' && String(value) === text
  }
  const unmarked: CellReader = (text, problems) => {
    const value = mixed ? parsedJson(text) : undefined
    if (!isJson(text, value)) return plain(text)
    if (isTooDeep(value)) return new Misfit(text, TOO_DEEP)
    if (typing) return typing.read(text, value, problems)
    problems.push(...roundedNumbers(text, path))
    return value
  }
  // Marked digits are a bigint, where bare ones are a number.
  const marked = (text: string): unknown => {
    if (kind.text || values.includes(text) || (mixed && kind.side === 'output')) return text
    return types.has('bigint') && /^-?\d+$/.test(text) ? BigInt(text) : plain(text)
  }

  if (kind.text) {
    const read = textReader(kind, mixed, writer, context)
    return (cell, problems) => {
      const text = read(cell)
      if (typeof text !== 'string') return text ?? none
      return mixed && text === cell ? unmarked(text, problems) : text
    }
  }
  return (cell, problems) => {
    if (writer !== 'us' && values.includes(cell)) return cell
    if (cell[0] === "'") {
      const mayBeData = types.has('string') || types.has('array')
      if (writer === 'us' || !mayBeData || couldBeMarked(cell, mixed)) return marked(cell.slice(1))
    }
    const text = values.includes(cell) ? cell : withoutFormula(cell.trim())
    if (text === '') return undefined
    if (text === 'null' || (isNullWord(text) && !values.includes(text))) return none
    return unmarked(text, problems)
  }
}

/** `declared` is false for a key that only a record or a loose object admits. */
export function cellReader(
  kind: Kind,
  path: string[],
  declared: boolean,
  writer: Writer,
  context: Context,
): CellReader {
  const read = valueReader(kind, path, declared, writer, context)
  if (!isMixed(kind)) return read
  return (cell, problems) => {
    const parted = kind.types.has('array') || MAY_BE_JSON.test(cell)
    const excess = parted && context.size.add(() => valuesInCell(cell, context))
    return excess ? new Misfit(cell, excess) : read(cell, problems)
  }
}
