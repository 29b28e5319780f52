/** Runs `checkOperands` on every filter of a request: those in its parameters, and those in what `fields` embeds. */

import { checkOperands } from '../../query/filter/operand-check.js'
import type { SelectedField, View } from '../../service/read/view.js'
import { everySelectedField } from '../../service/read/view.js'
import { isScoped, variesByCaller } from '../../service/rules.js'
import type { Session } from '../../service/service.js'
import type { CheckedBinding } from '../binding/options.js'
import type { RestRequest } from './rest-request.js'

/** A refusal tells whether a value is stored. So the check may query only if a list or a clear would tell as much. */
function mayQuery({ modes, hooks }: CheckedBinding): boolean {
  return modes.has('list') || (modes.has('clear') && !hooks.beforeClear)
}

function childListsOf({ selection }: View): Extract<SelectedField, { kind: 'children' }>[] {
  return everySelectedField(selection).flatMap((field) => [
    ...(field.kind === 'children' ? [field] : []),
    ...('view' in field ? childListsOf(field.view) : []),
  ])
}

export async function checkRequestOperands(request: RestRequest, session: Session): Promise<void> {
  const { endpoint, parameters, filters, view, handler } = request
  await checkOperands(
    endpoint.visible,
    filters,
    mayQuery(endpoint) ? (filter) => handler.exists(filter) : undefined,
  )
  if (!view || !parameters.has('fields')) return
  // Which children a client may see can depend on their parents, which are not read yet.
  const sameForAll = !view.embedsVary && !variesByCaller(endpoint) && !isScoped(endpoint)
  for (const {
    view: { rules },
    query,
  } of childListsOf(view)) {
    const children =
      sameForAll && mayQuery(rules as CheckedBinding) ? await session.handler(rules) : undefined
    await checkOperands(
      rules.visible,
      [['fields', query.filter?.given ?? {}]],
      children && ((filter) => children.exists(filter)),
    )
  }
}
