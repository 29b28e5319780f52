/** What stands in parentheses in `fields`. */
import * as core from 'zod/v4/core'
import { revive } from '../../codec/revive.js'
import type { Problem } from '../../errors.js'
import type { Doc } from '../../schema/documents.js'
import { guarded } from '../../schema/guarded.js'
import { suggest } from '../../schema/names.js'
import { readingsOf } from '../../schema/readings.js'
import { refuseProblems } from '../../schema/validate.js'
import type { Policy } from '../binding/policy.js'
import { CLEAR_PARAMETERS, checkAs, refuseParameter } from '../request/parameters.js'
import { checkSelection, type ListSelection, listSelection } from '../request/selection.js'
import type { FieldParams } from '../types.js'

export function parseFieldParams(path: string, { params }: FieldParams, given: Doc): Doc {
  const problems: Problem[] = []
  const input = revive(readingsOf(params), given, [path], { problems, hidden: [] })
  refuseProblems(problems)
  const { data, error } = core.safeParse(guarded(params), input)
  refuseProblems(error?.issues.map((issue) => [[path, ...issue.path].join('.'), issue.message]) ?? [])
  return data as Doc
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
