/** What stands in parentheses in `fields`. */
import { parseJson } from '../../codec/revive.js'
import { suggest } from '../../schema/names.js'
import type { Doc } from '../../schema/values/documents.js'
import { describeSchema } from '../../schema/zod/read.js'
import type { Policy } from '../binding/policy.js'
import { CLEAR_PARAMETERS, checkAs, refuseParameter } from '../request/parameters.js'
import { checkSelection, type ListSelection, listSelection } from '../request/selection.js'
import type { FieldParams } from '../types.js'

export function parseFieldParams(path: string, { params }: FieldParams, given: Doc): Doc {
  return parseJson(describeSchema(params), given, [path]) as Doc
}

/** The parameters of a list of children are those of its own URL. A filter may be an object, or its text. */
export function childSelection(path: string, policy: Policy, given: Doc = {}): ListSelection {
  return checkAs(path, () => {
    const parameters = Object.entries(given).map(([name, value]): [string, string[]] => {
      if (!CLEAR_PARAMETERS.includes(name)) {
        refuseParameter(name, `is not a parameter of children; ${suggest(name, CLEAR_PARAMETERS)}`)
      }
      return [name, [typeof value === 'string' ? value : JSON.stringify(value)]]
    })
    const selection = listSelection(policy, new Map(parameters))
    checkSelection(policy.visible, selection)
    return selection
  })
}
