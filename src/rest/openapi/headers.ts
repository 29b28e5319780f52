/** Describes the headers of requests and of successful responses. */
import type { Header, Parameter } from './types.js'

export type Headers = Record<string, Header>

function text(description: string, required?: true): Header {
  return { description, schema: { type: 'string' }, required }
}

function count(description: string, required?: boolean): Header {
  return { description, schema: { type: 'integer', minimum: 0 }, required }
}

function sent(name: string, description: string): Parameter {
  return { name, in: 'header', ...text(description) }
}

const IF_MATCH = sent('If-Match', '412 unless one of these entity tags is current.')
const IF_UNMODIFIED = sent('If-Unmodified-Since', '412 if the item has changed since this HTTP date.')

export const PAGE_CONDITIONS: readonly Parameter[] = [
  sent('If-None-Match', '304 if one of these entity tags is current.'),
  IF_MATCH,
]
export const READ_CONDITIONS: readonly Parameter[] = [
  ...PAGE_CONDITIONS,
  sent('If-Modified-Since', '304 unless the item has changed since this HTTP date.'),
  IF_UNMODIFIED,
]
export const WRITE_CONDITIONS: readonly Parameter[] = [
  IF_MATCH,
  sent('If-None-Match', '412 if one of these entity tags is current; with *, if the item exists.'),
  IF_UNMODIFIED,
]
export const RESUME: Parameter = sent(
  'Last-Event-ID',
  'For the event stream: the id of the last event received.',
)
export const PREFER: Parameter = sent('Prefer', 'return=minimal drops the body and turns 200 into 204.')

export const VALIDATORS: Headers = {
  ETag: text('The version, for If-Match and If-None-Match.'),
  'Last-Modified': text('When the item was last written.'),
}
export const WRITTEN: Headers = {
  ...VALIDATORS,
  'X-Fields-Error': text(
    'The write was made, but fields failed with this error, so the body has only id and _etag.',
  ),
}
export const LOCATION: Headers = {
  Location: text('The URL of the new item, relative to that of the request.'),
  'Content-Location': text('The same as Location.'),
}
export const PREFERENCE: Headers = { 'Preference-Applied': text('The body was dropped, as Prefer asked.') }
export const CLEARED: Headers = { 'X-Total': count('How many items were deleted.', true) }
export const ALLOW: Headers = { Allow: text('The methods that are allowed.', true) }
export const PATCH_OFFER: Headers = {
  'Accept-Patch': text('The formats of a PATCH.', true),
  'Allow-Patch': text('The same as Accept-Patch.', true),
}

export const RANGE: readonly Parameter[] = [
  sent('Range', 'One range of bytes, such as bytes=0-499 or bytes=-500.'),
  sent('If-Range', 'Range counts only if this entity tag is current.'),
]
export const FILE: Headers = {
  ...VALIDATORS,
  'Accept-Ranges': text('bytes'),
  'Content-Disposition': text('inline for pictures, sound, video and plain text; otherwise attachment.'),
}
export const PART: Headers = { 'Content-Range': text('The bytes sent, and the size of the file.', true) }

export function cacheHeaders(cacheControl: string | undefined): Headers {
  return {
    'Cache-Control': text(cacheControl ?? 'private, no-cache, where a scope has a say in the response.'),
  }
}

export function pageHeaders(total: 'opt-in' | 'always' | 'never'): Headers {
  return {
    ETag: text('The version of the page, for If-None-Match.', true),
    ...(total !== 'never' && { 'X-Total': count('The number of matches on all pages.', total === 'always') }),
    'X-Offset': count('How many matches come before the page, if any do.'),
    Link: text('The next page, as <...>; rel="next", if more matches follow.'),
  }
}
