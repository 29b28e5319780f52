/** GET of a collection, answered with its change feed. */

import { hasCode } from '../../errors.js'
import { HttpError } from '../../http/http-error.js'
import { single } from '../../http/parameters.js'
import { refuseQuery } from '../../query/filter/operands.js'
import { FIELDS_LIMITS } from '../limits.js'
import { eventsReply } from '../reply/event-stream.js'
import { requestQueryOf } from '../request/queries.js'
import type { RestOperation, RestRequest } from '../request/rest-request.js'

const RESUME_HEADER = 'Last-Event-ID'

function checkOffered({ endpoint }: RestRequest): void {
  const { name, feedLength } = endpoint.model
  if (!feedLength) {
    const remedy = 'accept application/json, or define it with changes: { maxLength }'
    throw new HttpError(406, 'unsupported', `${name} has no change feed; ${remedy}`)
  }
}

async function listen(request: RestRequest): Promise<Response> {
  checkOffered(request)
  const { c, settings, parameters, view, handler } = request
  // The header outranks `after`, because a browser that reconnects sends it to the URL that it began with.
  const resumed = c.req.header(RESUME_HEADER)
  const after = resumed || single(parameters, 'after')
  const embedding = view && { view, limits: FIELDS_LIMITS }
  const stream = await handler
    .watch({ ...requestQueryOf(request), after }, embedding)
    .catch((error: unknown) => {
      if (!hasCode(error, 'invalid_query') || !error.issues?.after) throw error
      return refuseQuery(resumed ? RESUME_HEADER : 'after', 'is not the id of an event; pass one unchanged')
    })
  return eventsReply(c, settings, stream)
}

export const EVENTS: RestOperation = { parameters: ['filter', 'after', 'fields'], run: listen }
