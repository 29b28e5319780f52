/** What each operation of the REST router gets. */

import type { CheckedRequest } from '../../http/router.js'
import type { RequestUrl } from '../../http/url.js'
import type { NamedFilter } from '../../query/filter/operand-check.js'
import type { View } from '../../service/read/view.js'
import type { RestEndpoint } from '../binding/endpoints.js'
import type { CheckedAlias } from '../binding/options.js'
import type { RestSettings } from '../options.js'

/** A request whose method is allowed, whose parameters are all known, and whose parents are in scope. */
export interface RestRequest extends CheckedRequest {
  readonly endpoint: RestEndpoint
  readonly settings: RestSettings
  readonly url: RequestUrl
  /** From `filter`, and from the parameters that are named after fields. */
  readonly filters: readonly NamedFilter[]
  readonly alias: CheckedAlias | undefined
  /** What `fields` asks for. Undefined for whole items. */
  readonly view: View | undefined
}
