/** Reads text cells. A leading apostrophe, or the word null, may be our export's marking or the user's own text. */
import { escapeFormula, needsMark, SHORTENED } from '../../formats/cells.js'
import { BadValue } from '../errors.js'
import type { ReaderContext } from '../values/context.js'
import type { ExpectedType } from '../values/expected-type.js'

/** Who wrote a row. A `likely` file has our byte-order mark, commas and headers, but a spreadsheet's may too. */
export type RowAuthor = 'us' | 'likely' | 'other'

/** Returns a string, null for no value, or a `BadValue`. */
export type TextCellReader = (cell: string) => string | null | BadValue

const UNMARKED = 'unmarked'
const FORMULA = /^="([^"]*)"$/
const SIGNS = /^['=+\-@\dnN\\]/
const VERBATIM = '--text verbatim'

export function isNullWord(text: string): boolean {
  return text === 'null' || text === 'NULL' || text === '\\N'
}

/** Our export never puts a mark before text that needs none, such as "t Hooft". */
export function couldBeMarked(cell: string, mixed: boolean): boolean {
  return cell[0] === "'" && (cell.length === 1 || needsMark(cell.slice(1), mixed))
}

function shortened(cell: string): string | BadValue {
  if (!SHORTENED.test(cell)) return cell
  const remedy = `format the column as text and save again, or pass --keep-exponents if it is meant`
  return new BadValue(cell, `looks like a long number that a spreadsheet shortened; ${remedy}`)
}

/** `mixed` is true where the column takes more than strings. */
export function textCellReader(
  expected: ExpectedType,
  mixed: boolean,
  author: RowAuthor,
  context: ReaderContext,
): TextCellReader {
  const { evidence, options } = context
  const plain =
    options.keepExponents || expected.types.has('number') || expected.types.has('any') ? String : shortened
  if (author === 'us')
    return (cell) => (cell[0] === "'" ? cell.slice(1) : cell === 'null' ? null : plain(cell))
  if (options.text === 'verbatim') return plain

  const withApostrophe = (cell: string): string | BadValue => {
    if (!couldBeMarked(cell, mixed)) {
      evidence.note(UNMARKED, 1)
      return cell
    }
    const unmarked = evidence.verdict(UNMARKED) !== undefined
    if (author === 'likely' && !unmarked) return cell.slice(1)
    if (author === 'other' && unmarked) return cell
    return new BadValue(
      cell,
      `may begin with a mark against formulas; pass --text marked to drop it, or ${VERBATIM}`,
    )
  }
  const nullWord = (cell: string): string | null | BadValue => {
    const takesNull = expected.nullable || expected.types.has('any')
    if (!takesNull && !expected.optional) return cell
    if (author === 'likely' && cell === 'null' && takesNull && evidence.verdict(UNMARKED) === undefined)
      return null
    return new BadValue(
      cell,
      `may be text or stand for no value; pass --null ${cell.replace('\\', '\\\\')} or ${VERBATIM}`,
    )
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
export function withoutFormula(cell: string): string {
  return cell[0] === '=' ? (FORMULA.exec(cell)?.[1] ?? cell) : cell
}
