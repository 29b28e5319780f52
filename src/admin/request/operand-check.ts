import { parseOptionalFilter } from '../../query/query.js'
import { checkOperands } from '../../rest/request/operand-check.js'
import { readOptions } from '../../rest/request/signals.js'
import type { Exchange } from '../operations/exchange.js'
import { translatedFilter } from './filter.js'

/** Refuses a value in `filter` that its field cannot hold, as the REST router does. */
export function checkFilterOperands({ c, visible, reader, parameters }: Exchange): Promise<void> {
  return checkOperands(
    visible,
    [['filter', translatedFilter(visible, parameters)]],
    async (filter) => (await reader.count(() => parseOptionalFilter(visible, filter), readOptions(c))) > 0,
  )
}
