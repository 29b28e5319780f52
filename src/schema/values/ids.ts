/** Generates and checks ids and ETags. */
import { customAlphabet } from 'nanoid'
import { sharedByCopies } from '../../copies.js'
import { errorAt } from '../../errors.js'
import { LIMITS } from '../../limits.js'
import { kindOf } from './documents.js'

/** In byte order, so that encoded numbers sort as the numbers do. */
const DIGITS = '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz'
const SEQUENCE_SIZE = DIGITS.length ** 2

/** Twelve random characters (71 bits). */
export const randomToken: () => string = customAlphabet(DIGITS, 12)

function encode(value: number, width: number): string {
  let text = ''
  for (let rest = value; text.length < width; rest = Math.floor(rest / DIGITS.length)) {
    text = DIGITS[rest % DIGITS.length] + text
  }
  return text
}

const last = sharedByCopies('lastId', { time: 0, sequence: 0 })

/** Returns an id above every earlier one of this process, even when the clock stands still or steps back. */
export function generateId(): string {
  const now = Date.now()
  if (now > last.time || ++last.sequence === SEQUENCE_SIZE) {
    last.time = Math.max(now, last.time + 1)
    last.sequence = 0
  }
  return encode(last.time, 8) + encode(last.sequence, 2) + randomToken()
}

export function looksGenerated(id: unknown): id is string {
  return typeof id === 'string' && /^[01][0-9A-Za-z]{21}$/.test(id)
}

function idProblem(id: unknown): string | undefined {
  if (typeof id !== 'string') return `must be a string, not ${kindOf(id)}`
  if (id === '') return 'must not be empty'
  if (!id.isWellFormed()) return 'holds half of a surrogate pair; send well-formed Unicode'
  if (Buffer.byteLength(id) > LIMITS.idBytes) return `must be at most ${LIMITS.idBytes} bytes of UTF-8`
  return undefined
}

/** Checks an id that an item is about to get. */
export function checkNewId(id: unknown): string {
  const problem = idProblem(id)
  if (problem) throw errorAt('invalid_item', 'id', problem)
  return id as string
}

/** Checks an id to look up. Returns false for a string that no item can have, and throws for any other type. */
export function canExist(id: unknown): boolean {
  const problem = idProblem(id)
  if (problem && typeof id !== 'string') throw errorAt('invalid_query', 'id', problem)
  return !problem
}

/** True if a value has the form of our ETags. Other databases have an `_etag` field too, but its value is in quotes. */
export function isEtag(value: unknown): value is string {
  return typeof value === 'string' && /^[A-Za-z0-9]{1,64}$/.test(value)
}
