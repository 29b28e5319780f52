/** Turns the bindings into the tree of endpoints, once, when the router is built. */

import type { Field } from '../../schema/model/fields.js'
import { isHidden } from '../../schema/model/hidden.js'
import { referenceTargetsOf } from '../../service/rules.js'
import type { Service } from '../../service/service.js'
import type { Declaration } from './declarations.js'
import { declarationsOf, mainBinding } from './declarations.js'
import type { CheckedBinding } from './options.js'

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
    if (!child.field || !child.checked.modes.has('list')) continue
    embeds.set(child.segment, {
      kind: 'children',
      field: child.field,
      target: linkBinding(child, tops, known),
    })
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
