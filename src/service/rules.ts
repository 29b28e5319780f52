/** The rules under which callers use a resource. They are checked once, when a front end is built. */

import { refuseDefinition } from '../errors.js'
import type { Field } from '../schema/model/fields.js'
import type { Model } from '../schema/model/model.js'
import { checkOptions, suggest } from '../schema/names.js'
import type { Doc } from '../schema/values/documents.js'

const HOOK_EVENTS = ['Find', 'Insert', 'Update', 'Delete', 'Clear'] as const

export type HookName = `${'before' | 'after'}${(typeof HOOK_EVENTS)[number]}`

/** Inherited hooks come first. */
type HookLists = Partial<Record<HookName, readonly ((caller: unknown, ...rest: unknown[]) => unknown)[]>>

/** One resource can have several sets of rules, such as one at the top level and one under a parent. */
export interface Rules {
  readonly model: Model
  /** The model for a caller's filter and sort. To it, a hidden path is one that does not exist. */
  readonly visible: Model
  /** Each returns a filter, and all of those must hold. */
  readonly scopes: readonly ((caller: unknown) => unknown)[]
  readonly hooks: HookLists
  /** `field` is the path of this resource that holds the parent's id. */
  readonly parent: { readonly rules: Rules; readonly field: Field } | undefined
  /** By the path of a reference: the rules of which one must show the target. Absent if any target will do. */
  readonly referenceTargets: ReadonlyMap<string, readonly Rules[]>
}

const HOOKS = HOOK_EVENTS.flatMap((event): HookName[] => [`before${event}`, `after${event}`])

/** `scope: undefined` is refused, because a misspelt import must not leave an API open. */
function parseScope(path: string, binding: Doc): Rules['scopes'] {
  if (!Object.hasOwn(binding, 'scope')) return []
  const { scope } = binding
  if (typeof scope !== 'function') refuseDefinition(path, 'must be a function from the context to a filter')
  return [(caller) => scope(caller)]
}

function parseHooks(path: string, inherited: HookLists, given: unknown = {}): HookLists {
  checkOptions('invalid_definition', path, given, HOOKS)
  const lists = { ...inherited }
  for (const name of HOOKS) {
    const hook = given[name]
    if (hook === undefined) continue
    if (typeof hook !== 'function') refuseDefinition(`${path}.${name}`, 'must be a function')
    lists[name] = [...(inherited[name] ?? []), hook.bind(given)]
  }
  return lists
}

/** Adds the `scope` and `hooks` of a binding to `base`. Errors call the binding `name`. */
export function extendRules(base: Rules, name: string, binding: Doc): Rules {
  return {
    ...base,
    scopes: [...base.scopes, ...parseScope(`${name}.scope`, binding)],
    hooks: parseHooks(`${name}.hooks`, base.hooks, binding.hooks),
  }
}

/** Checks the path of `model` that is to hold the id of a `parent` item. Errors call the option `path`. */
export function parseParentField(path: string, given: unknown, model: Model, parent: Model): Field {
  if (typeof given !== 'string') refuseDefinition(path, "must be the path that holds the parent's id")
  const field = model.filterable.get(given)
  if (!field)
    refuseDefinition(path, `"${given}" is not filterable; ${suggest(given, model.filterable.keys())}`)
  if (!field.types.has('string') || field.collation !== 'plain') {
    refuseDefinition(path, `"${given}" must hold ids: strings that are not caseInsensitive`)
  }
  const to = model.references.get(given)?.to ?? parent.name
  return to === parent.name
    ? field
    : refuseDefinition(path, `"${given}" refers to ${to}, not to ${parent.name}`)
}

/** The rules of each ancestor, outermost first, and then these. */
export function withAncestors(rules: Rules): Rules[] {
  return rules.parent ? [...withAncestors(rules.parent.rules), rules] : [rules]
}

/** True if the resource or one of its ancestors has a scope. */
export function isScoped(rules: Rules): boolean {
  return withAncestors(rules).some(({ scopes }) => scopes.length > 0)
}

/** True if the resource's own scope or hooks can give each caller a different answer to a read. */
export function variesByCaller({ scopes, hooks }: Rules): boolean {
  return scopes.length > 0 || !!hooks.beforeFind || !!hooks.afterFind
}

/** Computes `referenceTargets`. `readableAs` lists the rules under which callers can read a resource. */
export function referenceTargetsOf(
  model: Model,
  readableAs: (resource: string) => readonly Rules[],
): Rules['referenceTargets'] {
  const all = Array.from(model.references, ([path, { to }]) => [path, readableAs(to)] as const)
  return new Map(all.filter(([, targets]) => targets.length > 0 && targets.every(isScoped)))
}

/** A write checks its parents in its own script, which cannot reach the slot of another partition. */
export function checkParentsAreAtomic(rules: Rules): void {
  const partitioned = rules.parent && withAncestors(rules).find(({ model }) => model.partitions)
  if (!partitioned) return
  const reason = `${partitioned.model.name} has partitions, so a write could not check its parent atomically`
  refuseDefinition('children', `${reason}; give the child modes: ['read', 'list']`)
}
