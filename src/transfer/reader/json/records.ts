/** Splits JSON text into the texts of its items, so that `JSON.parse` never gets more than one. */
import { BATCH_CHARS, LONGEST_RECORD, lineEndsIn } from '../bytes/lines.js'
import { fileError } from '../errors.js'

export interface JsonText {
  readonly line: number
  readonly text: string
}

const [TAB, LF, CR, SPACE, QUOTE, COMMA] = [9, 10, 13, 32, 34, 44]
const [OPEN_LIST, BACKSLASH, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [91, 92, 93, 123, 125]
const [END_OF_FILE, RECORD_SEPARATOR, BYTE_ORDER_MARK] = [0x1a, 0x1e, 0xfeff]
const TOO_LONG = 'the value that begins here is larger than any item; look for a quote or bracket left open'
const MORE_KEYS = 'the object around the items has more keys; import only its list, as from jq'

function isSpace(code: number): boolean {
  if (code > SPACE) return code === BYTE_ORDER_MARK
  if (code === SPACE || code === LF || code === CR || code === TAB) return true
  return code === END_OF_FILE || code === RECORD_SEPARATOR
}

/** Where the value that begins at `start` ends, or -1 if the text ends first. */
function endOfValue(text: string, start: number): number {
  let depth = 0
  for (let i = start; i < text.length; i++) {
    const code = text.charCodeAt(i)
    if (code === QUOTE) {
      for (i++; i < text.length && text.charCodeAt(i) !== QUOTE; i++)
        if (text.charCodeAt(i) === BACKSLASH) i++
      if (depth === 0 && i < text.length) return i + 1
    } else if (code === OPEN_LIST || code === OPEN_OBJECT) depth++
    else if (code === CLOSE_LIST || code === CLOSE_OBJECT) {
      if (--depth <= 0) return depth === 0 || i === start ? i + 1 : i
    } else if (depth === 0 && (code === COMMA || isSpace(code))) return Math.max(i, start + 1)
  }
  return -1
}

/** Splits a sequence of values. A list among them yields its elements. */
class Cutter {
  #rest = ''
  #retryAt = 0
  #state: 'outside' | 'element' | 'comma' | 'wrapper' = 'outside'

  constructor(
    public line: number,
    public wrapped: boolean,
  ) {}

  /** Yields the values that this piece completes, in batches. */
  *push(piece: string, last: boolean): Generator<JsonText[]> {
    const text = this.#rest + piece
    this.#rest = text
    if (!last && text.length < this.#retryAt) return
    const found: JsonText[] = []
    let at = 0
    let batchEnd = BATCH_CHARS
    while (at < text.length) {
      const code = text.charCodeAt(at)
      if (isSpace(code)) {
        if (code === LF || (code === CR && text.charCodeAt(at + 1) !== LF)) this.line++
      } else if (!this.#takesSign(code)) {
        const end = endOfValue(text, at)
        if (end < 0) break
        const value = text.slice(at, end)
        found.push({ line: this.line, text: value })
        this.line += lineEndsIn(value)
        if (this.#state === 'element') this.#state = 'comma'
        at = end - 1
      }
      if (++at < batchEnd) continue
      yield found.splice(0)
      batchEnd = at + BATCH_CHARS
    }
    this.#rest = text.slice(at)
    this.#retryAt = Math.min(2 * this.#rest.length, LONGEST_RECORD)
    if (this.#rest.length > LONGEST_RECORD) throw fileError(this.line, TOO_LONG)
    if (last && (this.#rest || this.#state !== 'outside'))
      throw fileError(this.line, 'the JSON is not closed; the file is cut short, or lacks a quote or bracket')
    yield found
  }

  #takesSign(code: number): boolean {
    const state = this.#state
    if (state === 'outside') {
      if (code === OPEN_LIST) this.#state = 'element'
      else if (code !== OPEN_OBJECT && code !== COMMA) {
        const remedy = 'correct the JSON, or name the format with --format'
        throw fileError(this.line, `has "${String.fromCharCode(code)}" where an item should begin; ${remedy}`)
      }
      return code !== OPEN_OBJECT
    }
    if (state === 'wrapper') {
      if (code !== CLOSE_OBJECT) throw fileError(this.line, MORE_KEYS)
      this.#state = 'outside'
      this.wrapped = false
    } else if (code === CLOSE_LIST) this.#state = this.wrapped ? 'wrapper' : 'outside'
    else if (state === 'element') return false
    else if (code === COMMA) this.#state = 'element'
    else throw fileError(this.line, 'lacks a comma between two items, or the item before has a stray bracket')
    return true
  }
}

/** `opening` is the text before the list in a wrapper, such as `{"users":`, or else empty. */
export async function* jsonValues(
  pieces: AsyncIterable<string>,
  opening: string,
): AsyncGenerator<JsonText[]> {
  const cutter = new Cutter(1 + lineEndsIn(opening), opening !== '')
  let skip = opening.length
  for await (const piece of pieces) {
    yield* cutter.push(piece.slice(skip), false)
    skip = Math.max(0, skip - piece.length)
  }
  yield* cutter.push('', true)
}

/** Splits at line ends, so that an invalid line does not affect the others. */
export async function* jsonLines(pieces: AsyncIterable<string>): AsyncGenerator<JsonText[]> {
  let line = 0
  let rest = ''
  const numbered = (texts: string[]): JsonText[] =>
    texts
      .map((text) => ({ line: ++line, text: text.trim() }))
      .filter(({ text }) => text !== '' && text !== '\x1a')
  for await (const piece of pieces) {
    const texts = piece.split(piece.includes('\r') ? /\r\n?|\n/ : '\n')
    texts[0] = rest + texts[0]
    rest = texts.pop() as string
    yield numbered(texts)
    if (rest.length > LONGEST_RECORD) throw fileError(line + 1, 'is longer than any item; try --format json')
  }
  yield numbered([rest])
}
