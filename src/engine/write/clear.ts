/** Calls lua/clear.lua, which deletes the matches of a plan in batches. */

import { type Condition, splitResidual } from '../../query/conditions.js'
import type { Deadline } from '../../scheduling/deadline.js'
import type { TablePartition } from '../partition.js'
import { planQuery } from '../read/plan.js'
import { wrongTypeError } from './errors.js'
import type { ScriptRefusal } from './writes.js'

interface ClearReply extends ScriptRefusal {
  deleted: number
  more: boolean
  state?: unknown
}

/** The script can neither run the matcher nor follow references, so for those this returns false. */
export async function deleteMatches(
  partition: TablePartition,
  deadline: Deadline,
  where: Condition,
  onDeleted: (count: number) => void,
): Promise<boolean> {
  if (splitResidual(where).residual) return false
  return partition.withView(deadline, async ({ catalogue, indexes }) => {
    if (catalogue.referrers.length > 0) return false
    const { plan } = planQuery(where, [], indexes)
    for (let head: ClearReply = { deleted: 0, more: true }; head.more; onDeleted(head.deleted)) {
      ;[head] = await partition.table.run<ClearReply>(deadline, 'clear', catalogue, {
        plan,
        state: head.state,
      })
      if (head.refused) throw wrongTypeError(head)
    }
    return true
  })
}
