/** Refuses an operand that is in doubt, unless the stored items show that it means what it says. */

import type { Model } from '../../schema/model/model.js'
import type { Doc } from '../../schema/values/documents.js'
import { doubtsAbout } from './operand-doubts.js'
import { type NamedFilter, operandsOf } from './operands.js'
import { LIST_PARAMETERS, refuseParameter } from './parameters.js'

/** Whether an item that the client may see matches a filter. */
export type Lookup = (filter: Doc) => Promise<boolean>

/** A filter without doubts costs no lookup. Without `exists`, only what a field cannot hold is refused. */
export async function checkOperands(
  model: Model,
  filters: readonly NamedFilter[],
  exists: Lookup | undefined,
): Promise<void> {
  for (const [name, filter] of filters) {
    for (const operand of operandsOf(model, filter)) {
      const { path } = operand.field
      const plain = !LIST_PARAMETERS.includes(name)
      const doubts = doubtsAbout(model, operand, plain)
      const isStored = async ($in: readonly unknown[]): Promise<boolean> =>
        $in.length > 0 && !!exists && exists({ [path]: { $in } })
      // One lookup settles a long list, none of whose second readings is stored.
      const ambiguous = await isStored(doubts.flatMap(({ meant = [] }) => meant))
      for (const { value, message, meant } of doubts) {
        if (meant && !ambiguous) continue
        if ((await isStored([value])) || (meant && !(await isStored(meant)))) continue
        refuseParameter(name, plain ? message : `${path}: ${message}`)
      }
    }
  }
}
