/** Turns the bindings into the tree of endpoints, once, when the router is built. */

import type { Field } from '../schema/model/fields.js'
import { isHidden } from '../schema/model/hidden.js'
import { type Declaration, declarationsOf, mainBinding } from './binding/declarations.js'
import type { Policy } from './binding/policy.js'

/** A binding with its relations. These form a graph, which may have cycles. */
export interface Served extends Policy {
  /** What `fields` can embed: references by their path, and children by their segment. */
  readonly embeds: ReadonlyMap<string, Embed>
}

export interface Embed {
  readonly kind: 'reference' | 'children'
  /** The path that holds the ids: in this resource for a reference, in the target for children. */
  readonly field: Field
  readonly target: Served
}

/** A binding at one URL. */
export interface Endpoint extends Served {
  readonly segment: string
  /** `field` is the path of this resource that holds the parent's id. */
  readonly parent: { readonly endpoint: Endpoint; readonly field: Field } | undefined
  /** Served below each item. They form a finite tree. */
  readonly children: readonly Endpoint[]
  /** By the path of a reference, the endpoints of which one must show the target. Absent if any target will do. */
  readonly targets: ReadonlyMap<string, readonly Endpoint[]>
}

/** Inherited children multiply, so they get no URL with more parents than this. */
const MOST_PARENTS = 3

function childrenOf({ children, base }: Declaration): Declaration[] {
  const inherited = base?.children.filter(({ segment }) => !children.some((own) => own.segment === segment))
  return [...children, ...(inherited ?? [])]
}

function servedOf(declaration: Declaration, tops: Declaration[], known: Map<Declaration, Served>): Served {
  const made = known.get(declaration)
  if (made) return made
  const embeds = new Map<string, Embed>()
  const served = { ...declaration.policy, embeds }
  known.set(declaration, served)
  const { model } = served.collection
  for (const [path, { field, to }] of model.references) {
    const main = mainBinding(tops, to)
    if (!main?.policy.modes.has('read') || isHidden(model, path)) continue
    embeds.set(path, { kind: 'reference', field, target: servedOf(main, tops, known) })
  }
  for (const child of childrenOf(declaration)) {
    if (!child.field || !child.policy.modes.has('list')) continue
    embeds.set(child.segment, { kind: 'children', field: child.field, target: servedOf(child, tops, known) })
  }
  return served
}

/** An endpoint and those above it, outermost first. */
export function lineOf(endpoint: Endpoint): Endpoint[] {
  return endpoint.parent ? [...lineOf(endpoint.parent.endpoint), endpoint] : [endpoint]
}

/** True if the endpoint, or one above it, has a scope. */
export function isScoped(endpoint: Endpoint): boolean {
  return lineOf(endpoint).some(({ scopes }) => scopes.length > 0)
}

/** These endpoints and all below them, each parent before its children. */
export function everyEndpoint(endpoints: readonly Endpoint[]): Endpoint[] {
  return endpoints.flatMap((endpoint) => [endpoint, ...everyEndpoint(endpoint.children)])
}

/** The top-level endpoints. */
export function parseBindings(store: object, bindings: unknown): Endpoint[] {
  const tops = declarationsOf(store, bindings)
  const known = new Map<Declaration, Served>()
  const unlinked = new Map<Endpoint, Map<string, Endpoint[]>>()

  function place(declaration: Declaration, above: readonly Declaration[], holder?: Endpoint): Endpoint {
    const { segment, field } = declaration
    const children: Endpoint[] = []
    const targets = new Map<string, Endpoint[]>()
    const parent = holder && field && { endpoint: holder, field }
    const endpoint = { ...servedOf(declaration, tops, known), segment, parent, children, targets }
    unlinked.set(endpoint, targets)
    const line = [...above, declaration]
    for (const child of childrenOf(declaration)) {
      const fits = declaration.children.includes(child) || line.length <= MOST_PARENTS
      if (fits && !line.includes(child)) children.push(place(child, line, endpoint))
    }
    return endpoint
  }

  const endpoints = tops.map((top) => place(top, []))
  for (const [{ collection }, targets] of unlinked) {
    for (const [path, { to }] of collection.model.references) {
      const main = mainBinding(tops, to)
      const ways = main
        ? endpoints.filter(({ segment }) => segment === main.segment)
        : [...unlinked.keys()].filter((endpoint) => endpoint.collection.model.name === to)
      if (ways.length > 0 && ways.every(isScoped)) targets.set(path, ways)
    }
  }
  return endpoints
}
