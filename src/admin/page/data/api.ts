/** Every request of the page. */
import type {
  ExportParameters,
  FacetParameters,
  FacetRow,
  Failure,
  ListParameters,
  QueryPlan,
  ResourceInfo,
  Update,
  WireItem,
} from '../../protocol.js'

export interface Listing {
  readonly items: WireItem[]
  readonly total: number
}

/** `code` is 0 when no reply came. */
export class ApiError extends Error {
  constructor(readonly failure: Failure) {
    super(failure.message)
  }
}

export function failureOf(error: unknown): Failure {
  return error instanceof ApiError ? error.failure : { code: 500, error: 'page', message: String(error) }
}

/** Only the browser knows the whole mount path: a proxy may have taken part of it off. */
function urlOf(path: string, parameters: object = {}): string {
  const query = new URLSearchParams()
  for (const [name, value] of Object.entries(parameters)) {
    if (value !== undefined) query.set(name, typeof value === 'string' ? value : JSON.stringify(value))
  }
  const url = new URL(location.origin)
  url.pathname = `${location.pathname.replace(/\/$/, '')}/api/${path}`
  url.search = String(query)
  return url.href
}

function isFailure(body: unknown): body is Failure {
  return typeof body === 'object' && body !== null && 'message' in body && 'error' in body
}

async function send<T>(url: string, init: RequestInit): Promise<{ body: T; headers: Headers }> {
  const response = await fetch(url, { cache: 'no-store', ...init }).catch(() => {
    const message = 'Check that it is running and that you are online.'
    throw new ApiError({
      code: 0,
      error: 'unreachable',
      message,
      ...(init.method && { outcomeUnknown: true }),
    })
  })
  const body: unknown = await response.json().catch(() => undefined)
  if (response.ok && body !== undefined) return { body: body as T, headers: response.headers }
  if (isFailure(body)) throw new ApiError({ ...body, code: response.status })
  const message = `The reply (status ${response.status}) is not from the admin API. A proxy or a sign-in page may be in the way.`
  throw new ApiError({ code: response.status, error: 'foreign_reply', message })
}

async function read<T>(path: string, parameters: object, signal?: AbortSignal): Promise<T> {
  return (await send<T>(urlOf(path, parameters), { signal })).body
}

async function write(method: string, url: string, fields: object): Promise<WireItem> {
  const headers = { 'Content-Type': 'application/json' }
  return (await send<WireItem>(url, { method, headers, body: JSON.stringify(fields) })).body
}

/** Ids travel in the query, where no proxy reads `/` or `..` as part of a path. */
export const api = {
  resources: (signal: AbortSignal) => read<ResourceInfo[]>('_resources', {}, signal),

  async list(resource: string, parameters: ListParameters, signal: AbortSignal): Promise<Listing> {
    const { body, headers } = await send<WireItem[]>(urlOf(resource, parameters), { signal })
    return { items: body, total: Number(headers.get('Content-Range')?.split('/')[1] ?? body.length) }
  },

  facet: (resource: string, parameters: FacetParameters, signal: AbortSignal) =>
    read<FacetRow[]>(`_facets/${resource}`, parameters, signal),

  explain: (resource: string, parameters: ListParameters, signal: AbortSignal) =>
    read<QueryPlan>(`_explain/${resource}`, parameters, signal),

  exportUrl: (resource: string, parameters: ExportParameters) => urlOf(`_export/${resource}`, parameters),

  get: (resource: string, id: string, signal?: AbortSignal) => read<WireItem>(resource, { id }, signal),

  create: (resource: string, fields: object) => write('POST', urlOf(resource), fields),

  update: (resource: string, id: string, update: Update) => write('PUT', urlOf(resource, { id }), update),

  async delete(resource: string, { id, _etag }: WireItem): Promise<void> {
    await send(urlOf(resource, { id }), { method: 'DELETE', headers: { 'If-Match': `"${_etag}"` } })
  },
}
