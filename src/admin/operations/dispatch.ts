/** Finds and runs the operation of an authorized request under `/api`. */

import type { Context } from 'hono'
import { ResourceError, refuseQuery } from '../../errors.js'
import { methodNotAllowed } from '../../http/failures.js'
import { single } from '../../http/parameters.js'
import { type Operations, sessionOf } from '../../http/router.js'
import { parseUrl } from '../../http/url.js'
import { checkOperands } from '../../query/filter/operand-check.js'
import { suggest } from '../../schema/names.js'
import type { Service } from '../../service/service.js'
import { checkWriteOrigin } from '../access.js'
import { describerOf } from '../description.js'
import type { AdminSettings } from '../options.js'
import { jsonReply } from '../replies.js'
import type { AdminRequest } from '../request/admin-request.js'
import { filterOf } from '../request/filter.js'
import { parseKnown } from '../request/parameters.js'
import { EXPORT } from './export.js'
import { ADMIN_ITEM_OPERATIONS, CREATE } from './item.js'
import { EXPLAIN, FACETS, LIST } from './listing.js'

const COLLECTION_OPERATIONS: Operations<AdminRequest> = { GET: LIST, POST: CREATE }
/** No resource's name begins with an underscore. */
const REPORTS = new Map<string, Operations<AdminRequest>>([
  ['_facets', { GET: FACETS }],
  ['_explain', { GET: EXPLAIN }],
  ['_export', { GET: EXPORT }],
])

interface AdminRoute {
  readonly name: string
  readonly operations: Operations<AdminRequest>
  /** Undefined where the `id` parameter gives it. */
  readonly id: string | undefined
}

function routeOf(first: string, second: string, query: string): AdminRoute {
  const report = REPORTS.get(first)
  if (report && second) return { name: second, operations: report, id: '' }
  if (first.startsWith('_')) {
    const known = ['_resources', ...[...REPORTS.keys()].map((name) => `${name}/<resource>`)]
    throw new ResourceError('not_found', `nothing is served at this path; ${suggest(first, known)}`)
  }
  if (second) return { name: first, operations: ADMIN_ITEM_OPERATIONS, id: second }
  if (new URLSearchParams(query).has('id'))
    return { name: first, operations: ADMIN_ITEM_OPERATIONS, id: undefined }
  return { name: first, operations: COLLECTION_OPERATIONS, id: '' }
}

/** Gives what the request's method maps to, or undefined for OPTIONS. */
function chooseByMethod<T>(
  c: Context,
  settings: AdminSettings,
  byMethod: Partial<Record<string, T>>,
): T | undefined {
  const writes = Object.keys(byMethod).filter((method) => method !== 'GET')
  const allowed = ['GET', 'HEAD', ...(settings.readOnly ? [] : writes), 'OPTIONS']
  const { method } = c.req
  if (!allowed.includes(method)) {
    const reason = writes.includes(method) ? 'this admin is read-only' : `${method} is not allowed here`
    throw methodNotAllowed(reason, allowed)
  }
  if (writes.includes(method)) checkWriteOrigin(c, settings)
  if (method === 'OPTIONS') c.header('Allow', allowed.join(', '))
  return byMethod[method === 'HEAD' ? 'GET' : method]
}

export function dispatcherOf(service: Service, settings: AdminSettings): (c: Context) => Promise<Response> {
  const resources = new Map(service.names.map((name) => [name, service.rulesOf(name)]))
  const describers = [...resources.values()].map((rules) => describerOf(rules, settings.readOnly))

  async function describe(c: Context, query: string): Promise<Response> {
    if (!chooseByMethod(c, settings, { GET: true })) return c.body(null, 204)
    const [name] = new URLSearchParams(query).keys()
    if (name !== undefined) refuseQuery(name, 'is not a parameter of this request; it takes none')
    const session = sessionOf(service, c)
    const infos = await service.track(() => Promise.all(describers.map((describer) => describer(session))))
    return jsonReply(c, infos)
  }

  return async (c) => {
    const { adminFirst: first = '', adminSecond } = c.req.param()
    const { id: second, query } = parseUrl(c.req.url, 0, adminSecond !== undefined)
    if (first === '_resources' && !second) return describe(c, query)
    const route = routeOf(first, second, query)
    const rules = resources.get(route.name)
    if (!rules) {
      const remedy = suggest(route.name, resources.keys())
      throw new ResourceError('not_found', `there is no resource "${route.name}"; ${remedy}`)
    }
    const operation = chooseByMethod(c, settings, route.operations)
    if (!operation) return c.body(null, 204)
    const known = route.id === undefined ? [...operation.parameters, 'id'] : operation.parameters
    const parameters = parseKnown(query, rules.visible, known)
    const id = route.id ?? (single(parameters, 'id') as string)
    return service.track(async () => {
      const handler = await sessionOf(service, c).handler(rules)
      const filter = filterOf(rules.visible, parameters)
      if (filter) await checkOperands(rules.visible, [['filter', filter.given]], handler.exists)
      return operation.run({ c, settings, service, rules, handler, parameters, filter, id })
    })
  }
}
