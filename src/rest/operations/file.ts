/** GET, PUT and DELETE of an item's file. */

import { ResourceError } from '../../errors.js'
import { flag } from '../../http/parameters.js'
import { checkPreconditions, isConditional, parsePreconditions } from '../../http/preconditions.js'
import type { FileRecord } from '../../service/files.js'
import { fileHeaders, fileReply, fileValidators } from '../reply/file-reply.js'
import type { RestOperations, RestRequest } from '../request/rest-request.js'
import { uploadOf } from '../request/upload.js'

function noFile({ url }: RestRequest): ResourceError {
  return new ResourceError(
    'not_found',
    `there is no file ${JSON.stringify(url.file.slice(0, 100))} on that item`,
  )
}

/** Fails with `not_found` for a name that the resource does not declare. */
function maxBytesOf(request: RestRequest): number {
  const most = request.endpoint.model.files.get(request.url.file)
  if (most === undefined) throw noFile(request)
  return most
}

function expectationOf({ c }: RestRequest): ((current: FileRecord | undefined) => void) | undefined {
  const preconditions = parsePreconditions(c.req)
  if (!isConditional(preconditions)) return undefined
  return (current) => checkPreconditions(preconditions, current && fileValidators(current))
}

async function download(request: RestRequest): Promise<Response> {
  const { handler, url, parameters } = request
  maxBytesOf(request)
  const reply = await handler.files.read(url.id, url.file, flag(parameters, 'follow'), (file, open) =>
    fileReply(request, file, open),
  )
  if (!reply) throw noFile(request)
  return reply
}

async function upload(request: RestRequest): Promise<Response> {
  const { c, handler, url } = request
  const source = uploadOf(c, maxBytesOf(request))
  const options = { expect: expectationOf(request), contentType: c.req.header('Content-Type') }
  const written = await handler.files.write(url.id, url.file, source, options)
  return c.body(null, written.replaced ? 204 : 201, fileHeaders(written))
}

async function remove(request: RestRequest): Promise<Response> {
  const { c, handler, url } = request
  maxBytesOf(request)
  await handler.files.delete(url.id, url.file, { expect: expectationOf(request) })
  return c.body(null, 204)
}

export const FILE_OPERATIONS: RestOperations = {
  GET: { parameters: ['follow'], run: download },
  PUT: { run: upload },
  DELETE: { run: remove },
}
