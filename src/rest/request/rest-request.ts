/** What each operation of the REST router gets. */

import type { Context } from 'hono'
import type { QueryParameters } from '../../http/parameters.js'
import type { RequestUrl } from '../../http/url.js'
import type { NamedFilter } from '../../query/filter/operand-check.js'
import type { ServiceHandler } from '../../service/handler.js'
import type { View } from '../../service/read/view.js'
import type { RestEndpoint } from '../binding/endpoints.js'
import type { CheckedAlias } from '../binding/extensions.js'
import type { RestSettings } from '../options.js'

/** A request whose method is allowed, whose parameters are all known, and whose parents are in scope. */
export interface RestRequest {
  readonly c: Context
  readonly endpoint: RestEndpoint
  readonly settings: RestSettings
  readonly url: RequestUrl
  readonly parameters: QueryParameters
  /** From `filter`, and from the parameters that are named after fields. */
  readonly filters: readonly NamedFilter[]
  readonly alias: CheckedAlias | undefined
  /** What `fields` asks for. Undefined for whole items. */
  readonly view: View | undefined
  readonly handler: ServiceHandler
}

/** What one method does at one kind of route. */
export interface RestOperation {
  readonly parameters?: readonly string[]
  run(request: RestRequest): Promise<Response>
}

/** By method. */
export type RestOperations = Readonly<Record<string, RestOperation>>
