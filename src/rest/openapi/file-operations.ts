/** Describes the operations on a file's route. */
import { ALWAYS } from './failures.js'
import * as headers from './headers.js'
import type { DescribedRoute, OperationSpec } from './operations.js'
import type { Content, Parameter } from './types.js'

const BYTES: Content = { '*/*': { schema: { type: 'string', format: 'binary' } } }
const FOLLOW: Parameter = {
  name: 'follow',
  in: 'query',
  description: 'Sends a file that is being uploaded as it arrives.',
  schema: { type: 'boolean' },
}

export function describeDownload({ endpoint, words }: DescribedRoute): OperationSpec {
  const sent = { ...headers.FILE, ...headers.cacheHeaders(endpoint.cacheControl) }
  return {
    verb: 'download',
    summary: `Download the file ${words.at(-1)}`,
    parameters: [FOLLOW, ...headers.RANGE, ...headers.READ_CONDITIONS],
    successes: {
      200: { description: 'The file.', headers: sent, content: BYTES },
      206: { description: 'The range.', headers: { ...sent, ...headers.PART }, content: BYTES },
      304: { description: 'Not modified.', headers: sent },
    },
    failures: [...ALWAYS, 404, 412, 416],
  }
}

export function describeUpload({ endpoint, words }: DescribedRoute): OperationSpec {
  const name = words.at(-1) as string
  return {
    verb: 'upload',
    summary: `Upload the file ${name}`,
    description: `The body is the file itself, of at most ${endpoint.collection.model.files.get(name)} bytes.`,
    parameters: headers.WRITE_CONDITIONS,
    body: BYTES,
    successes: {
      201: { description: 'Stored.', headers: headers.VALIDATORS },
      204: { description: 'Stored in place of an earlier file.', headers: headers.VALIDATORS },
    },
    failures: [...ALWAYS, 404, 412, 413, 415, 507],
  }
}

export function describeFileDelete({ words }: DescribedRoute): OperationSpec {
  return {
    verb: 'delete',
    summary: `Delete the file ${words.at(-1)}`,
    parameters: headers.WRITE_CONDITIONS,
    successes: { 204: { description: 'Deleted.' } },
    failures: [...ALWAYS, 404, 412],
  }
}
