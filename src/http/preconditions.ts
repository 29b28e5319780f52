/** Conditional requests, in the order of RFC 9110, section 13.2.2. */

import type { HonoRequest } from 'hono'
import { ResourceError } from '../errors.js'
import type { Doc } from '../schema/values/documents.js'
import { parseInstant } from '../schema/values/instants.js'
import { malformedRequest } from './failures.js'

type Tags = '*' | readonly string[]

interface Preconditions {
  readonly match: Tags | undefined
  readonly noneMatch: Tags | undefined
  /** In seconds, like the next. */
  readonly unmodifiedSince: number | undefined
  readonly modifiedSince: number | undefined
}

/** What preconditions are compared with. A page has no time. */
export interface Validators {
  readonly tag: string
  readonly modified?: Date
}

const TAG = /(?:W\/)?"([^"]*)"|(?:W\/)?([^\s,]+)/g
/** What a proxy adds to the tag of a response that it compresses: `-gzip`, or in Jetty `--gzip`. */
const CODINGS = /^(?:(?:--?|;)(?:gzip|br|zstd|deflate|compress))*$/i
const HTTP_DATE = /^[A-Z][a-z]{2,8},? .*\d\d:\d\d:\d\d (?:GMT|\d{4})$/

export function itemValidators(item: Doc): Validators {
  return { tag: item._etag as string, modified: item.updated as Date }
}

function tagsOf(header: string | undefined): Tags | undefined {
  if (header === undefined || header === '*') return header
  return Array.from(header.matchAll(TAG), ([, quoted, bare]) => quoted ?? (bare as string))
}

function secondsOf(header: string | undefined): number | undefined {
  if (header === undefined) return undefined
  // Date.parse alone takes almost anything, and reads a date without a zone as local time.
  const time = HTTP_DATE.test(header)
    ? Date.parse(header.endsWith('GMT') ? header : `${header} GMT`)
    : parseInstant(header)?.time
  return time === undefined || Number.isNaN(time) ? undefined : Math.floor(time / 1000)
}

export function parsePreconditions(request: HonoRequest): Preconditions {
  const since = request.header('If-Unmodified-Since')
  const unmodifiedSince = secondsOf(since)
  // The RFC would ignore it, and so let through the write that it was sent to guard.
  if (since !== undefined && unmodifiedSince === undefined) {
    throw malformedRequest('If-Unmodified-Since is not a date; copy it from Last-Modified')
  }
  return {
    match: tagsOf(request.header('If-Match')),
    noneMatch: tagsOf(request.header('If-None-Match')),
    unmodifiedSince,
    modifiedSince: secondsOf(request.header('If-Modified-Since')),
  }
}

/** Compares from the start, since a hash may itself end in `-br`. */
function isTag(sent: string, tag: string): boolean {
  return sent.startsWith(tag) && CODINGS.test(sent.slice(tag.length))
}

function matches(tags: Tags, validators: Validators | undefined): boolean {
  return validators !== undefined && (tags === '*' || tags.some((sent) => isTag(sent, validators.tag)))
}

/** Whether a header such as If-None-Match names this tag. */
export function namesTag(header: string | undefined, tag: string): boolean {
  return matches(tagsOf(header) ?? [], { tag })
}

function changedAfter(seconds: number, modified: Date): boolean {
  return Math.floor(modified.getTime() / 1000) > seconds
}

function fail(message: string): never {
  throw new ResourceError('etag_mismatch', message)
}

function checkUnchanged({ match, unmodifiedSince }: Preconditions, validators: Validators | undefined): void {
  if (match) {
    if (!validators) fail('If-Match was given and the item does not exist; leave it out to create the item')
    if (!matches(match, validators)) fail('If-Match does not name the current ETag; read again and retry')
  } else if (unmodifiedSince !== undefined && validators?.modified) {
    if (changedAfter(unmodifiedSince, validators.modified)) {
      fail('the item has changed since If-Unmodified-Since; read it again and retry')
    }
  }
}

/** True when a read is to answer 304. */
export function isCached(preconditions: Preconditions, validators: Validators): boolean {
  checkUnchanged(preconditions, validators)
  const { noneMatch, modifiedSince } = preconditions
  if (noneMatch) return matches(noneMatch, validators)
  return (
    modifiedSince !== undefined && !!validators.modified && !changedAfter(modifiedSince, validators.modified)
  )
}

/** A response that holds more than the item has the item's tag, a dot and a hash. A write is about the item. */
function itemTags(tags: Tags | undefined): Tags | undefined {
  return typeof tags === 'object' ? tags.map((tag) => tag.split('.', 1)[0] as string) : tags
}

export function checkItemPreconditions(given: Preconditions, current: Doc | null): void {
  const preconditions = { ...given, match: itemTags(given.match), noneMatch: itemTags(given.noneMatch) }
  checkPreconditions(preconditions, current ? itemValidators(current) : undefined)
}

/** For a write to something that has these validators, or does not exist. */
export function checkPreconditions(preconditions: Preconditions, validators: Validators | undefined): void {
  checkUnchanged(preconditions, validators)
  if (preconditions.noneMatch && matches(preconditions.noneMatch, validators)) {
    fail('the item exists and If-None-Match rules it out; leave the header out to overwrite it')
  }
}

export function isConditional({ match, noneMatch, unmodifiedSince }: Preconditions): boolean {
  return (match ?? noneMatch ?? unmodifiedSince) !== undefined
}
