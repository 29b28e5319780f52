/** What each operation of the admin router gets. */

import type { Context } from 'hono'
import type { QueryParameters } from '../../http/parameters.js'
import type { ClientFilter } from '../../service/client-query.js'
import type { ServiceHandler } from '../../service/handler.js'
import type { Rules } from '../../service/rules.js'
import type { Service } from '../../service/service.js'
import type { AdminSettings } from '../options.js'

/** A request that is authorized, whose method is allowed, and whose parameters are all known. */
export interface AdminRequest {
  readonly c: Context
  readonly settings: AdminSettings
  readonly service: Service
  readonly rules: Rules
  readonly handler: ServiceHandler
  readonly parameters: QueryParameters
  readonly filter: ClientFilter | undefined
  /** Empty unless the request is about one item. */
  readonly id: string
}

/** What one method does at one kind of route. */
export interface AdminOperation {
  readonly parameters: readonly string[]
  run(request: AdminRequest): Promise<Response>
}

export type AdminOperations = Readonly<Partial<Record<'GET' | 'POST' | 'PUT' | 'DELETE', AdminOperation>>>
