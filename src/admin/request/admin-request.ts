/** What each operation of the admin router gets. */

import type { CheckedRequest } from '../../http/router.js'
import type { ClientFilter } from '../../service/client-query.js'
import type { Rules } from '../../service/rules.js'
import type { Service } from '../../service/service.js'
import type { AdminSettings } from '../options.js'

/** A request that is authorized, whose method is allowed, and whose parameters are all known. */
export interface AdminRequest extends CheckedRequest {
  readonly settings: AdminSettings
  readonly service: Service
  readonly rules: Rules
  readonly filter: ClientFilter | undefined
  /** Empty unless the request is about one item. */
  readonly id: string
}
