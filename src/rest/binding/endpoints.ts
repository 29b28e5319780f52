/** Turns the bindings into the tree of endpoints, once, when the router is built. */

import { refuseDefinition } from '../../errors.js'
import type { Field } from '../../schema/model/fields.js'
import { isHidden } from '../../schema/model/hidden.js'
import { SYSTEM_KEYS } from '../../schema/model/model.js'
import { checkOptions } from '../../schema/names.js'
import { type Doc, isDoc, kindOf } from '../../schema/values/documents.js'
import { parseParentField, referenceTargetsOf } from '../../service/rules.js'
import type { Service } from '../../service/service.js'
import { type CheckedBinding, checkBinding, checkSegment, entriesOf } from './options.js'

interface Declaration {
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
function mainBinding(tops: readonly Declaration[], resource: string): Declaration | undefined {
  const all = tops.filter(({ checked }) => checked.model.name === resource)
  const named = all.find(({ segment }) => segment === resource)
  if (named || all.length < 2) return named ?? all[0]
  const cause = `is bound as ${all.map(({ segment }) => segment).join(' and ')}`
  const remedy = `add a binding "${resource}" for children and references to follow`
  return refuseDefinition(resource, `${cause}; ${remedy}`)
}

/** Reads the bindings as they were written, and works out what each child inherits. */
function declarationsOf(service: Service, bindings: unknown): Declaration[] {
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
    const remedy = 'choose another segment, and set resource'
    if (above && [...above.keys, ...SYSTEM_KEYS].includes(segment)) {
      refuseDefinition(name, `is also a field of ${above.name}; ${remedy}`)
    }
    if (segment === 'files' && above?.files.size) {
      refuseDefinition(name, `is where the files of ${above.name} are served; ${remedy}`)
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

/** A binding with its relations. These form a graph, which may have cycles. */
export interface LinkedBinding extends CheckedBinding {
  /** What `fields` can embed: references by their path, and children by their segment. */
  readonly embeds: ReadonlyMap<string, Relation>
}

export interface Relation {
  readonly kind: 'reference' | 'children'
  /** The path that holds the ids: in this resource for a reference, in the target for children. */
  readonly field: Field
  readonly target: LinkedBinding
}

/** A binding at one URL. */
export interface RestEndpoint extends LinkedBinding {
  readonly segment: string
  /** The endpoints below each item. They form a finite tree. */
  readonly children: readonly RestEndpoint[]
}

/** Inherited children multiply, so they get no URL with more parents than this. */
const MOST_PARENTS = 3

function childrenOf({ children, base }: Declaration): Declaration[] {
  const inherited = base?.children.filter(({ segment }) => !children.some((own) => own.segment === segment))
  return [...children, ...(inherited ?? [])]
}

function linkBinding(
  declaration: Declaration,
  tops: Declaration[],
  known: Map<Declaration, LinkedBinding>,
): LinkedBinding {
  const made = known.get(declaration)
  if (made) return made
  const embeds = new Map<string, Relation>()
  const linked = { ...declaration.checked, embeds }
  known.set(declaration, linked)
  const { model } = linked
  for (const [path, { field, to }] of model.references) {
    const main = mainBinding(tops, to)
    if (!main?.checked.modes.has('read') || isHidden(model, path)) continue
    embeds.set(path, { kind: 'reference', field, target: linkBinding(main, tops, known) })
  }
  for (const child of childrenOf(declaration)) {
    const { segment, field, checked } = child
    if (!field || !checked.modes.has('list')) continue
    embeds.set(segment, { kind: 'children', field, target: linkBinding(child, tops, known) })
  }
  return linked
}

/** These endpoints and all below them, each parent before its children. */
export function everyEndpoint(endpoints: readonly RestEndpoint[]): RestEndpoint[] {
  return endpoints.flatMap((endpoint) => [endpoint, ...everyEndpoint(endpoint.children)])
}

/** Returns the top-level endpoints. */
export function parseBindings(service: Service, bindings: unknown): RestEndpoint[] {
  const tops = declarationsOf(service, bindings)
  const known = new Map<Declaration, LinkedBinding>()

  function createEndpoint(
    declaration: Declaration,
    above: readonly Declaration[],
    holder?: RestEndpoint,
  ): RestEndpoint {
    const { segment, field } = declaration
    const children: RestEndpoint[] = []
    const parent = holder && field && { rules: holder, field }
    const endpoint = { ...linkBinding(declaration, tops, known), segment, parent, children }
    const path = [...above, declaration]
    for (const child of childrenOf(declaration)) {
      const fits = declaration.children.includes(child) || path.length <= MOST_PARENTS
      if (fits && !path.includes(child)) children.push(createEndpoint(child, path, endpoint))
    }
    return endpoint
  }

  const endpoints = tops.map((top) => createEndpoint(top, []))
  const all = everyEndpoint(endpoints)
  const readableAs = (resource: string): RestEndpoint[] => {
    const main = mainBinding(tops, resource)
    return main
      ? endpoints.filter(({ segment }) => segment === main.segment)
      : all.filter(({ model }) => model.name === resource)
  }
  // References may form cycles, so these can be set only once every endpoint exists.
  for (const endpoint of all)
    Object.assign(endpoint, { referenceTargets: referenceTargetsOf(endpoint.model, readableAs) })
  return endpoints
}
