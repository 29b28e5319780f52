/** Reads the bindings as they were written, and works out what each child inherits. */

import { refuseDefinition } from '../../errors.js'
import type { Field } from '../../schema/model/fields.js'
import { SYSTEM_KEYS } from '../../schema/model/model.js'
import { checkOptions } from '../../schema/names.js'
import { type Doc, isDoc, kindOf } from '../../schema/values/documents.js'
import { parseParentField } from '../../service/rules.js'
import type { Service } from '../../service/service.js'
import { checkSegment, entriesOf } from './extensions.js'
import type { CheckedBinding } from './options.js'
import { checkBinding } from './options.js'

export interface Declaration {
  /** Its place in the bindings, for messages. */
  readonly name: string
  readonly segment: string
  readonly checked: CheckedBinding
  /** In a child, the path that holds the parent's id. */
  readonly field: Field | undefined
  readonly children: Declaration[]
  /** In a child, the top-level binding of its resource. */
  readonly base: Declaration | undefined
}

const OPTIONS = [
  ...['resource', 'modes', 'scope', 'children', 'hooks', 'aliases', 'fieldParams'],
  ...['defaultLimit', 'maxLimit', 'total', 'regex', 'extraParams', 'cacheControl'],
]

/** The top-level binding that children and references follow. A guess between two could pick the wider scope. */
export function mainBinding(tops: readonly Declaration[], resource: string): Declaration | undefined {
  const all = tops.filter(({ checked }) => checked.model.name === resource)
  const named = all.find(({ segment }) => segment === resource)
  if (named || all.length < 2) return named ?? all[0]
  const cause = `is bound as ${all.map(({ segment }) => segment).join(' and ')}`
  return refuseDefinition(
    resource,
    `${cause}; add a binding "${resource}" for children and references to follow`,
  )
}

export function declarationsOf(service: Service, bindings: unknown): Declaration[] {
  if (!isDoc(bindings)) {
    refuseDefinition('bindings', `must be an object such as { users: {} }, not ${kindOf(bindings)}`)
  }
  const tops: Declaration[] = []
  const unread: [Declaration, Doc][] = []

  function declare(segment: string, binding: unknown, parent?: Declaration): Declaration {
    const name = parent ? `${parent.name}.children.${segment}` : segment
    checkSegment(name, segment)
    const valid = parent ? [...OPTIONS, 'field'] : OPTIONS
    checkOptions('invalid_definition', `the binding "${name}"`, binding, valid)
    const { resource = segment } = binding
    if (typeof resource !== 'string')
      refuseDefinition(`${name}.resource`, `must be a name, not ${kindOf(resource)}`)
    const rules = service.rulesOf(resource)
    const above = parent?.checked.model
    if (above && [...above.keys, ...SYSTEM_KEYS].includes(segment)) {
      refuseDefinition(name, `is also a field of ${above.name}; choose another segment, and set resource`)
    }
    if (segment === 'files' && above?.files.size) {
      refuseDefinition(
        name,
        `is where the files of ${above.name} are served; choose another segment, and set resource`,
      )
    }
    const field = above && parseParentField(`${name}.field`, binding.field, rules.model, above)
    const base = parent && mainBinding(tops, resource)
    const checked = checkBinding(name, binding, rules, base?.checked, parent?.checked)
    const declaration = { name, segment, checked, field, children: [], base }
    unread.push([declaration, binding])
    return declaration
  }

  for (const [segment, binding] of Object.entries(bindings)) tops.push(declare(segment, binding))
  // The list grows while it is read, so every top-level binding is known before any child.
  for (const [parent, { children }] of unread) {
    for (const [segment, child] of entriesOf(`${parent.name}.children`, children)) {
      parent.children.push(declare(segment, child, parent))
    }
  }
  return tops
}
