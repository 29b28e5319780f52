/** From an authorized request under `/api` to its operation. */
import type { Context } from 'hono'
import { ResourceError } from '../../errors.js'
import { concealRule, hasHiddenReference } from '../../rest/access/hidden.js'
import { methodRefusal } from '../../rest/modes.js'
import { refuseParameter, single } from '../../rest/request/parameters.js'
import { parseTarget } from '../../rest/request/target.js'
import { suggest } from '../../schema/names.js'
import { checkWriteOrigin } from '../access/admission.js'
import { describerOf } from '../description/resource.js'
import type { AdminSettings } from '../options.js'
import { checkFilterOperands } from '../request/operand-check.js'
import { parseKnown } from '../request/parameters.js'
import { resourceNamed, resourcesOf } from '../resources.js'
import { jsonReply, type Operations } from './exchange.js'
import { EXPORT } from './export.js'
import { CREATE, ITEM_OPERATIONS } from './item.js'
import { EXPLAIN, FACETS, LIST } from './listing.js'

const COLLECTION_OPERATIONS: Operations = { GET: LIST, POST: CREATE }
/** No resource's name begins with an underscore. */
const VIEWS = new Map<string, Operations>([
  ['_facets', { GET: FACETS }],
  ['_explain', { GET: EXPLAIN }],
  ['_export', { GET: EXPORT }],
])

interface Place {
  readonly name: string
  readonly operations: Operations
  /** Undefined where the `id` parameter gives it. */
  readonly id: string | undefined
}

function placeOf(first: string, second: string, query: string): Place {
  const view = VIEWS.get(first)
  if (view && second) return { name: second, operations: view, id: '' }
  if (first.startsWith('_')) {
    const known = ['_resources', ...[...VIEWS.keys()].map((name) => `${name}/<resource>`)]
    throw new ResourceError('not_found', `nothing is served at this path; ${suggest(first, known)}`)
  }
  if (second) return { name: first, operations: ITEM_OPERATIONS, id: second }
  if (new URLSearchParams(query).has('id')) return { name: first, operations: ITEM_OPERATIONS, id: undefined }
  return { name: first, operations: COLLECTION_OPERATIONS, id: '' }
}

/** Gives what the request's method maps to, or undefined for OPTIONS. */
function chosen<T>(c: Context, settings: AdminSettings, byMethod: Partial<Record<string, T>>): T | undefined {
  const writes = Object.keys(byMethod).filter((method) => method !== 'GET')
  const allowed = ['GET', 'HEAD', ...(settings.readOnly ? [] : writes), 'OPTIONS']
  const { method } = c.req
  if (!allowed.includes(method)) {
    const reason = writes.includes(method) ? 'this admin is read-only' : `${method} is not allowed here`
    throw methodRefusal(reason, allowed)
  }
  if (writes.includes(method)) checkWriteOrigin(c, settings)
  if (method === 'OPTIONS') c.header('Allow', allowed.join(', '))
  return byMethod[method === 'HEAD' ? 'GET' : method]
}

export function dispatcherOf(store: object, settings: AdminSettings): (c: Context) => Promise<Response> {
  const resources = resourcesOf(store)
  const hiddenLinks = hasHiddenReference(store)
  const describers = [...resources.values()].map((served) => describerOf(served, settings.readOnly))

  async function describe(c: Context, query: string): Promise<Response> {
    if (!chosen(c, settings, { GET: true })) return c.body(null, 204)
    const [name] = new URLSearchParams(query).keys()
    if (name !== undefined) refuseParameter(name, 'is not a parameter of this request; it takes none')
    return jsonReply(c, await Promise.all(describers.map((describer) => describer(c.req.raw.signal))))
  }

  return async (c) => {
    const { adminFirst: first = '', adminSecond } = c.req.param()
    const { id: second, query } = parseTarget(c.req.url, 0, adminSecond !== undefined)
    if (first === '_resources' && !second) return describe(c, query)
    const place = placeOf(first, second, query)
    const served = resourceNamed(resources, place.name)
    const operation = chosen(c, settings, place.operations)
    if (!operation) return c.body(null, 204)
    const known = place.id === undefined ? [...operation.parameters, 'id'] : operation.parameters
    const parameters = parseKnown(query, served.visible, known)
    const id = place.id ?? (single(parameters, 'id') as string)
    const { model, track } = served.collection
    const exchange = { ...served, c, settings, resources, parameters, id }
    return track(async () => {
      if (parameters.has('filter')) await checkFilterOperands(exchange)
      return operation.run(exchange)
    }).catch((error) => {
      throw concealRule(model, error, hiddenLinks)
    })
  }
}
