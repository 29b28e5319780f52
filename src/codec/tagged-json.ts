/**
 * The JSON text of a stored field. Dates and bigints carry a tag, so a value reads back as it was written even if the
 * schema has changed. An application's key that looks like a tag gains a `$`.
 */
import { errorAt } from '../errors.js'
import { LIMITS } from '../limits.js'
import { type Doc, isDoc, kindOf, put } from '../schema/values/documents.js'

const TAG_LIKE = /^\$+(?:date|bigint|absent)$/
const DOLLAR = 36

function quote(text: string, path: (string | number)[]): string {
  if (text.isWellFormed()) return JSON.stringify(text)
  throw errorAt('invalid_item', path.join('.'), 'holds half of a surrogate pair; send well-formed Unicode')
}

function writeInside(value: unknown, path: (string | number)[], key: string | number): string {
  if (path.length > LIMITS.itemDepth) {
    const message = `is circular or nested over ${LIMITS.itemDepth} levels deep`
    throw errorAt('limit_exceeded', String(path[0]), message)
  }
  path.push(key)
  const text = write(value, path)
  path.pop()
  return text
}

function write(value: unknown, path: (string | number)[]): string {
  if (typeof value === 'string') return quote(value, path)
  if (typeof value === 'number' && Number.isFinite(value)) return Object.is(value, -0) ? '-0' : String(value)
  if (typeof value === 'boolean' || value === null) return String(value)
  if (typeof value === 'bigint') return `{"$bigint":"${value}"}`
  if (value instanceof Date) {
    if (Number.isNaN(value.getTime())) throw errorAt('invalid_item', path.join('.'), 'is an invalid date')
    return `{"$date":"${value.toISOString()}"}`
  }
  if (Array.isArray(value)) return `[${Array.from(value, (element, i) => writeInside(element, path, i))}]`
  if (isDoc(value)) {
    const members = Object.keys(value)
      .filter((key) => value[key] !== undefined)
      .map((key) => `${quote(storedKey(key), path)}:${writeInside(value[key], path, key)}`)
    return `{${members}}`
  }
  const remedy = 'use JSON values, dates and bigints'
  throw errorAt('invalid_item', path.join('.'), `${kindOf(value)} cannot be stored exactly; ${remedy}`)
}

/** Returns a nested object's key as it is stored. */
export function storedKey(key: string): string {
  return TAG_LIKE.test(key) ? `$${key}` : key
}

export function toStoredJson(value: unknown, field: string): string {
  return write(value, [field])
}

function hasTags(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false
  if (Array.isArray(value)) return value.some(hasTags)
  for (const key in value) if (key.charCodeAt(0) === DOLLAR || hasTags((value as Doc)[key])) return true
  return false
}

function withoutTags(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value
  if (Array.isArray(value)) return value.map(withoutTags)
  const tagged = value as Doc
  if (tagged.$date !== undefined) return new Date(tagged.$date as string)
  if (tagged.$absent !== undefined) return undefined
  if (tagged.$bigint !== undefined) return BigInt(tagged.$bigint as string)
  const doc: Doc = {}
  for (const key of Object.keys(tagged)) {
    const original = key.charCodeAt(0) === DOLLAR && TAG_LIKE.test(key) ? key.slice(1) : key
    put(doc, original, withoutTags(tagged[key]))
  }
  return doc
}

/**
 * Replaces the tags in freshly parsed JSON with their values. `{"$absent":1}`, which replies and the feed hold,
 * becomes undefined. A value without tags is not copied.
 */
export function untag(value: unknown): unknown {
  return hasTags(value) ? withoutTags(value) : value
}

export function fromStoredJson(text: string): unknown {
  return untag(JSON.parse(text))
}
