/** Whether an apostrophe or the word null in a text cell is the marking of our export, or the user's own text. */
import { needsMark, neutralised, SHORTENED } from '../../cells.js'
import { Misfit } from '../refusals.js'
import type { Context } from '../values/context.js'
import type { Kind } from '../values/kinds.js'

/**
 * Who wrote a row. `likely` is a file with the mark, commas and exact headers that our export has, as a
 * spreadsheet's may too.
 */
export type Writer = 'us' | 'likely' | 'other'

/** Gives a string, null for no value, or a `Misfit`. */
export type TextReader = (cell: string) => string | null | Misfit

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

function shortened(cell: string): string | Misfit {
  if (!SHORTENED.test(cell)) return cell
  const remedy = `format the column as text and save again, or pass --keep-exponents if it is meant`
  return new Misfit(cell, `looks like a long number that a spreadsheet shortened; ${remedy}`)
}

/** `mixed` is true where the column takes more than strings. */
export function textReader(kind: Kind, mixed: boolean, writer: Writer, context: Context): TextReader {
  const { evidence, options } = context
  const plain =
    options.keepExponents || kind.types.has('number') || kind.types.has('any') ? String : shortened
  if (writer === 'us')
    return (cell) => (cell[0] === "'" ? cell.slice(1) : cell === 'null' ? null : plain(cell))
  if (options.text === 'verbatim') return plain

  const withApostrophe = (cell: string): string | Misfit => {
    if (!couldBeMarked(cell, mixed)) {
      evidence.note(UNMARKED, 1)
      return cell
    }
    const unmarked = evidence.verdict(UNMARKED) !== undefined
    if (writer === 'likely' && !unmarked) return cell.slice(1)
    if (writer === 'other' && unmarked) return cell
    return new Misfit(
      cell,
      `may begin with a mark against formulas; pass --text marked to drop it, or ${VERBATIM}`,
    )
  }
  const nullWord = (cell: string): string | null | Misfit => {
    const takesNull = kind.nullable || kind.types.has('any')
    if (!takesNull && !kind.optional) return cell
    if (writer === 'likely' && cell === 'null' && takesNull && evidence.verdict(UNMARKED) === undefined)
      return null
    return new Misfit(
      cell,
      `may be text or stand for no value; pass --null ${cell.replace('\\', '\\\\')} or ${VERBATIM}`,
    )
  }
  return (cell) => {
    if (!SIGNS.test(cell)) return cell
    if (cell[0] === "'") return withApostrophe(cell)
    if (isNullWord(cell)) return nullWord(cell)
    if (neutralised(cell) === cell) return plain(cell)
    evidence.note(UNMARKED, 1)
    return withoutFormula(cell)
  }
}

/** Programs write ="007" so that a spreadsheet keeps the zeros. */
export function withoutFormula(cell: string): string {
  return cell[0] === '=' ? (FORMULA.exec(cell)?.[1] ?? cell) : cell
}
