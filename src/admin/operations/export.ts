/** Sends a whole list as a download. It is read from the store no faster than the client takes it. */

import { refuseQuery } from '../../errors.js'
import { cutOnFailure } from '../../http/bun-server.js'
import { lateFailure } from '../../http/failures.js'
import { type QueryParameters, single } from '../../http/parameters.js'
import type { Operation } from '../../http/router.js'
import { memberOf, type Schema, transforms } from '../../schema/description.js'
import type { Model } from '../../schema/model/model.js'
import { suggest } from '../../schema/names.js'
import type { Doc } from '../../schema/values/documents.js'
import { isWithin } from '../../schema/values/object-paths.js'
import { csvColumnsOf } from '../../transfer/formats/columns.js'
import { csvOf, ndjsonOf } from '../../transfer/formats/text.js'
import { PRIVATE } from '../replies.js'
import type { AdminRequest } from '../request/admin-request.js'
import { pathProblem, sortOf, textsOf } from '../request/parameters.js'

interface Format {
  readonly type: string
  write(items: AsyncIterable<Doc>, model: Model, paths?: readonly string[]): AsyncGenerator<string, void>
}

/** An import tells a transform's output from its input by `_etag`, so a file that holds such output gets one. */
function tagFor({ schema, keys, hidden }: Model, paths: readonly string[] | undefined): string[] {
  const shown = keys.filter(
    (key) => !hidden.includes(key) && (paths?.some((path) => isWithin(path, key)) ?? true),
  )
  const transformed = shown.some((key) => transforms(memberOf(schema, key) as Schema))
  return transformed && !paths?.includes('_etag') ? ['_etag'] : []
}

const CSV: Format = {
  type: 'text/csv; charset=utf-8',
  write(items, model, paths) {
    const columns = csvColumnsOf(model, { paths, omit: model.hidden })
    return csvOf(items, [...columns, ...csvColumnsOf(model, { paths: tagFor(model, paths) })])
  },
}
const NDJSON: Format = {
  type: 'application/x-ndjson',
  write: (items, model, paths) => ndjsonOf(items, paths && [...paths, ...tagFor(model, paths)]),
}
const FORMATS = new Map(Object.entries({ csv: CSV, ndjson: NDJSON }))

const MOST_COLUMNS = 1000

function pathsOf(visible: Model, parameters: QueryParameters): string[] | undefined {
  const paths = textsOf(parameters, 'columns', '["id","address.city"]')
  if (paths && (paths.length === 0 || paths.length > MOST_COLUMNS)) {
    refuseQuery('columns', `must name from 1 to ${MOST_COLUMNS} paths; leave it out for all fields`)
  }
  const problem = paths?.map((path) => pathProblem(visible, path)).find(Boolean)
  return problem ? refuseQuery('columns', problem) : paths
}

/** The first piece is made before the reply begins, so that an early failure still gets its status. */
async function downloadStreamOf(
  { c, settings }: AdminRequest,
  pieces: AsyncGenerator<string, void>,
  abandoned: AbortController,
): Promise<ReadableStream<Uint8Array>> {
  const encoder = new TextEncoder()
  let first: IteratorResult<string, void> | undefined = await pieces.next()
  const pull = async (controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
    try {
      const { done, value } = first ?? (await pieces.next())
      first = undefined
      if (abandoned.signal.aborted) controller.error(abandoned.signal.reason)
      else if (done) controller.close()
      else controller.enqueue(encoder.encode(value))
    } catch (error) {
      // A stream that ended cleanly would pass for the whole list.
      controller.error(abandoned.signal.aborted ? error : new Error(lateFailure(c, error, settings).message))
    }
  }
  return new ReadableStream({ pull, cancel: () => abandoned.abort() }, { highWaterMark: 0 })
}

async function download(request: AdminRequest): Promise<Response> {
  const { c, handler, parameters, filter } = request
  const { visible } = request.rules
  const name = single(parameters, 'format') ?? 'csv'
  const format = FORMATS.get(name) ?? refuseQuery('format', `is unknown; ${suggest(name, FORMATS.keys())}`)
  const fields = pathsOf(visible, parameters)
  filter?.parse(visible)
  const query = { filter, sort: sortOf(visible, parameters), fields }
  const abandoned = new AbortController()
  const { signal } = c.req.raw
  if (signal.aborted) abandoned.abort()
  signal.addEventListener('abort', () => abandoned.abort(), { once: true })
  const items = handler.iterate(query, abandoned.signal)
  const stream = await downloadStreamOf(request, format.write(items, visible, fields), abandoned)
  return c.body(cutOnFailure(c, stream), 200, {
    ...PRIVATE,
    'Content-Type': format.type,
    // A resource's name holds only letters, digits, "_" and "-".
    'Content-Disposition': `attachment; filename="${visible.name}.${name}"`,
  })
}

export const EXPORT: Operation<AdminRequest> = {
  parameters: ['format', 'filter', 'sort', 'columns'],
  run: download,
}
