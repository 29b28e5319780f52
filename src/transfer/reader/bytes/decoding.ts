/** Decodes a file. The encoding is checked on the whole file first, since the only byte that shows it may be last. */
import { isUtf8 } from 'node:buffer'
import iconv from 'iconv-lite'
import { fileError, flagError } from '../errors.js'
import type { InputFile } from '../options.js'
import { lineEndsIn, withWholeLineEnds } from './lines.js'
import { oddWordIn, sampleDecodings } from './western.js'

export interface DecodedFile {
  /** The file began with the byte-order mark of UTF-8. */
  readonly utf8Mark: boolean
  pieces(): AsyncIterable<string>
}

const PIECE_BYTES = 32 * 1024
const HEAD_BYTES = 256
const MARKS = {
  efbbbf: 'utf-8',
  fffe0000: 'utf-32le',
  '0000feff': 'utf-32be',
  fffe: 'utf-16le',
  feff: 'utf-16be',
}
const NOT_TEXT = {
  '504b0304': 'is a workbook or a zip archive; save the sheet as CSV, or unpack it',
  d0cf11e0: 'is an Excel workbook; save the sheet as CSV',
  '1f8b': 'is compressed; unpack it, as with gunzip -c FILE, and import that',
  '255044462d': 'is a PDF; import CSV, TSV, JSON or NDJSON',
}

async function* bytesOf(input: InputFile): AsyncGenerator<Buffer> {
  for await (const chunk of input.open()) {
    const bytes = Buffer.from(chunk.buffer, chunk.byteOffset, chunk.byteLength)
    for (let at = 0; at < bytes.length; at += PIECE_BYTES) yield bytes.subarray(at, at + PIECE_BYTES)
  }
}

/** Yields the bytes in pieces that end after a space, a symbol or a digit, so that no word or character is split. */
async function* wholeWordsOf(input: InputFile): AsyncGenerator<Buffer> {
  let held: Buffer = Buffer.alloc(0)
  for await (const piece of bytesOf(input)) {
    const bytes = Buffer.concat([held, piece])
    let end = bytes.findLastIndex((byte) => byte < 0x41 && byte !== 0x0d) + 1
    if (bytes.length - end > PIECE_BYTES) {
      const lastCharacter = bytes.findLastIndex((byte) => byte >> 6 !== 2)
      end = Math.max(lastCharacter, bytes.length - 4)
    }
    yield bytes.subarray(0, end)
    held = bytes.subarray(end)
  }
  yield held
}

async function headOf(input: InputFile): Promise<Buffer> {
  let head = Buffer.alloc(0)
  for await (const bytes of bytesOf(input)) {
    head = Buffer.concat([head, bytes])
    if (head.length >= HEAD_BYTES) break
  }
  return head.subarray(0, HEAD_BYTES)
}

function byStart(head: Buffer, table: Record<string, string>): string | undefined {
  const hex = head.toString('hex')
  return Object.entries(table).find(([start]) => hex.startsWith(start))?.[1]
}

/** Headers and punctuation are mostly ASCII, whose other bytes in UTF-16 and UTF-32 are zero. */
function wideEncodingOf(head: Buffer): string | undefined {
  const zerosAt = (place: number): number => head.filter((byte, i) => byte === 0 && i % 4 === place).length
  const [a, b, c, d] = [zerosAt(0), zerosAt(1), zerosAt(2), zerosAt(3)]
  if (a + b + c + d < Math.max(2, head.length / 16)) return undefined
  if (Math.min(b, c) > head.length / 8) return a < d ? 'utf-32le' : 'utf-32be'
  return a + c < b + d ? 'utf-16le' : 'utf-16be'
}

async function isAllUtf8(input: InputFile): Promise<boolean> {
  for await (const bytes of wholeWordsOf(input)) if (!isUtf8(bytes)) return false
  return true
}

async function firstLineNotUtf8(input: InputFile): Promise<number> {
  let line = 1
  for await (const bytes of wholeWordsOf(input)) {
    const text = bytes.toString('latin1')
    if (!isUtf8(bytes))
      return line + text.split(/\r\n?|\n/).findIndex((part) => !isUtf8(Buffer.from(part, 'latin1')))
    line += lineEndsIn(text)
  }
  return line
}

async function proveWestern(input: InputFile): Promise<void> {
  let line = 1
  for await (const bytes of wholeWordsOf(input)) {
    const text = iconv.decode(bytes, 'windows-1252')
    const word = oddWordIn(text)
    if (!word) {
      line += lineEndsIn(text)
      continue
    }
    line += lineEndsIn(text.slice(0, word.index))
    const sample = bytes.subarray(word.index, word.index + word[0].length)
    if (isUtf8(sample)) {
      const cause = `is not UTF-8, though line ${line} seems to be`
      const remedy = 'save the file in one encoding, or name it with --encoding'
      throw fileError(await firstLineNotUtf8(input), `${cause}; ${remedy}`)
    }
    const samples = sampleDecodings(bytes.subarray(word.index), Math.min(sample.length, 24))
    const cause = 'the file is not UTF-8 and may not be Western text'
    throw fileError(line, `${cause}; name its encoding with --encoding. A word here reads ${samples}`)
  }
}

async function encodingOf(input: InputFile, head: Buffer, flag: string | undefined): Promise<string> {
  if (flag !== undefined && !iconv.encodingExists(flag))
    throw flagError('--encoding', `does not know "${flag}"; use a name such as utf-8, windows-1250 or gbk`)
  const marked = byStart(head, MARKS)
  const named = marked ?? flag ?? wideEncodingOf(head)
  if (named !== undefined && !/^utf-?8$/i.test(named)) return named
  if (await isAllUtf8(input)) return 'utf-8'
  if (named !== undefined) {
    const remedy = marked ? 'though its mark says so; save it again' : 'so name another --encoding'
    throw fileError(await firstLineNotUtf8(input), `the file is not UTF-8, ${remedy}`)
  }
  await proveWestern(input)
  return 'windows-1252'
}

async function* decoded(input: InputFile, encoding: string): AsyncGenerator<string> {
  const decoder = iconv.getDecoder(encoding)
  let length = 0
  let held = ''
  for await (const bytes of bytesOf(input)) {
    length += bytes.length
    const text = held + decoder.write(bytes)
    held = /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : ''
    yield held ? text.slice(0, -1) : text
  }
  // The decoder silently drops half a unit of UTF-16.
  yield held + (decoder.end() ?? '') + (/^utf-?16/i.test(encoding) && length % 2 === 1 ? '\ud800' : '')
}

async function proveDecodable(pieces: AsyncIterable<string>, encoding: string): Promise<void> {
  // Unicode can hold the replacement character itself; a code page cannot.
  const broken = /^utf-?16/i.test(encoding) ? /\p{Surrogate}/u : /\ufffd/
  let line = 1
  for await (const text of pieces) {
    const at = text.search(broken)
    line += lineEndsIn(at < 0 ? text : text.slice(0, at))
    if (at >= 0)
      throw fileError(line, `has bytes that are not ${encoding}; the file is cut or needs another --encoding`)
  }
}

export async function decodeFile(input: InputFile, flag: string | undefined): Promise<DecodedFile> {
  const head = await headOf(input)
  const notText = byStart(head, NOT_TEXT)
  if (notText) throw fileError(undefined, `the file ${notText}`)
  const encoding = await encodingOf(input, head, flag)
  const pieces = (): AsyncIterable<string> => withWholeLineEnds(decoded(input, encoding))
  if (encoding !== 'utf-8') await proveDecodable(pieces(), encoding)
  return { utf8Mark: byStart(head, MARKS) === 'utf-8', pieces }
}
