/** Splits delimited text into cells. csv-parse is too slow for this, and counts a CRLF inside a cell as two lines. */
import { BATCH_CHARS, LONGEST_RECORD, lineEndsIn } from '../bytes/lines.js'
import { fileError } from '../errors.js'

export interface Dialect {
  readonly delimiter: string
  readonly quotes: 'double' | 'backslash' | 'none'
  /** Spaces around a cell are padding. */
  readonly padded: boolean
  /** The lines before this one are skipped. */
  readonly firstLine: number
}

export interface Cells {
  readonly line: number
  readonly cells: string[]
}

const [LF, CR, SPACE, QUOTE, BACKSLASH] = [10, 13, 32, 34, 92]
/** Four times as many as a spreadsheet has columns. */
const MAX_CELLS = 65_536
const TOO_WIDE = `this row has over ${MAX_CELLS} cells; check the delimiter and the line ends`
/** `replace` holds all its matches at once, so a long cell is unescaped in runs, which never split a pair. */
const ESCAPES = {
  double: { pair: /""/g, run: /(?:""|.){1,10000}/gs },
  backslash: { pair: /\\["\\]|""/g, run: /(?:\\["\\]|""|.){1,10000}/gs },
}
const REMEDY = 'write a quote inside a quoted cell as "", or pass --quotes none or --quotes backslash'

export class Splitter {
  readonly #delimiter: number
  #line = 1
  #rest = ''
  #retryAt = 0

  constructor(readonly dialect: Dialect) {
    this.#delimiter = dialect.delimiter.charCodeAt(0)
  }

  /** Yields the records that this piece completes, in batches. The records before an error come before it is thrown. */
  *push(piece: string, last: boolean): Generator<Cells[]> {
    this.#rest += piece
    if (!last && this.#rest.length < this.#retryAt) return
    // DOS programs end a file with Ctrl-Z.
    const text = last ? `${this.#rest.endsWith('\x1a') ? this.#rest.slice(0, -1) : this.#rest}\n` : this.#rest
    let at = 0
    for (let more = true; more; ) {
      const [found, start] = [[] as Cells[], at]
      try {
        at = this.#records(text, start, found)
      } finally {
        yield found
      }
      more = at >= start + BATCH_CHARS
    }
    this.#rest = text.slice(at)
    this.#retryAt = Math.min(2 * this.#rest.length, LONGEST_RECORD)
    if (last && this.#rest)
      throw fileError(this.#line, `a quote opens in this row and never closes; ${REMEDY}`)
    if (this.#rest.length > LONGEST_RECORD)
      throw fileError(this.#line, `this row is larger than any item, as when a quote never closes; ${REMEDY}`)
  }

  /** Adds one batch of records, and returns the index after the last. */
  #records(text: string, start: number, found: Cells[]): number {
    let at = start
    while (at < Math.min(text.length, start + BATCH_CHARS)) {
      const end =
        this.#line < this.dialect.firstLine ? this.#passLine(text, at) : this.#record(text, at, found)
      if (end < 0) break
      this.#line++
      at = text.charCodeAt(end) === CR && text.charCodeAt(end + 1) === LF ? end + 2 : end + 1
    }
    return at
  }

  #passLine(text: string, start: number): number {
    const length = text.slice(start).search(/[\r\n]/)
    return length < 0 ? -1 : start + length
  }

  #closingQuote(text: string, opening: number): number {
    const backslashes = this.dialect.quotes === 'backslash'
    for (let at = opening + 1; at < text.length; at++) {
      const code = text.charCodeAt(at)
      if (code === QUOTE && text.charCodeAt(at + 1) !== QUOTE) return at
      if (code === QUOTE || (backslashes && code === BACKSLASH)) at++
    }
    return -1
  }

  #unescaped(text: string): string {
    const { pair, run } = ESCAPES[this.dialect.quotes === 'backslash' ? 'backslash' : 'double']
    const unescaped = (part: string): string => part.replace(pair, (found) => found[1] as string)
    return text.length > BATCH_CHARS ? text.replace(run, unescaped) : unescaped(text)
  }

  /** Returns the index of the record's line end, or -1 if the text ends first. */
  #record(text: string, start: number, found: Cells[]): number {
    const { quotes, padded } = this.dialect
    const delimiter = this.#delimiter
    const cells: string[] = []
    let lines = 0
    for (let at = start; ; at++) {
      if (padded) while (text.charCodeAt(at) === SPACE) at++
      let code = text.charCodeAt(at)
      if (code === QUOTE && quotes !== 'none') {
        const closing = this.#closingQuote(text, at)
        if (closing < 0) return -1
        const cell = text.slice(at + 1, closing)
        lines += lineEndsIn(cell)
        cells.push(this.#unescaped(cell))
        at = closing + 1
        while (delimiter !== SPACE && text.charCodeAt(at) === SPACE) at++
        code = text.charCodeAt(at)
        if (at < text.length && code !== delimiter && code !== LF && code !== CR) {
          const where = lines > 0 ? ` on line ${this.#line + lines}` : ''
          const cause = `cell ${cells.length} goes on after its closing quote${where}`
          throw fileError(this.#line, `${cause}; ${REMEDY}`)
        }
      } else {
        const from = at
        while (at < text.length && code !== delimiter && code !== LF && code !== CR)
          code = text.charCodeAt(++at)
        cells.push(padded ? text.slice(from, at).trimEnd() : text.slice(from, at))
      }
      if (cells.length > MAX_CELLS) throw fileError(this.#line, TOO_WIDE)
      if (at >= text.length) return -1
      if (code === delimiter) continue
      if (at > start) found.push({ line: this.#line, cells })
      this.#line += lines
      return at
    }
  }
}

export async function* splitRecords(
  pieces: AsyncIterable<string>,
  dialect: Dialect,
): AsyncGenerator<Cells[]> {
  const splitter = new Splitter(dialect)
  for await (const piece of pieces) yield* splitter.push(piece, false)
  yield* splitter.push('', true)
}
