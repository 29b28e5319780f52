/** What the calls of one caller share, such as its scopes. Front ends see none of it but `SessionOptions`. */

import { notFoundError } from '../errors.js'
import { allOf, type Condition, EVERYTHING, oneOf } from '../query/conditions.js'
import { operandTerm } from '../query/filter/operators.js'
import { parseFilter } from '../query/filter/parse.js'
import { matches } from '../query/matcher.js'
import { runInSlices } from '../scheduling/time-slices.js'
import type { Field } from '../schema/model/fields.js'
import type { Model } from '../schema/model/model.js'
import type { Doc } from '../schema/values/documents.js'
import type { Collection } from '../store/collection.js'
import type { Reader } from '../store/read/reader.js'
import type { Rules } from './rules.js'

/** The items that one caller may see and write. */
export interface Scope {
  /** The filters as they were given. Empty if there is no scope and no parent. */
  readonly filters: readonly Doc[]
  /** All of those filters, parsed. */
  readonly where: Condition
}

const UNSCOPED: Scope = { filters: [], where: EVERYTHING }

function narrowScope({ filters, where }: Scope, filter: Doc, condition: Condition): Scope {
  return { filters: [...filters, filter], where: allOf([where, condition]) }
}

async function evaluateScope({ scopes, model }: Rules, caller: unknown): Promise<Scope> {
  let scope = UNSCOPED
  for (const filterFor of scopes) {
    const filter = await filterFor(caller)
    try {
      scope = narrowScope(scope, { ...(filter as Doc) }, parseFilter(model, filter, { exact: true }))
    } catch (cause) {
      // This is a plain Error, which no front end shows. The caller is not at fault, and the text may name hidden paths.
      const { message } = cause as Error
      throw new Error(`the scope of ${model.name} gave no valid filter: ${message}`, { cause })
    }
  }
  return scope
}

export function hasParent(field: Field, id: unknown): Condition {
  return oneOf(field, [operandTerm(field, id)])
}

function underParent(scope: Scope, field: Field, id: string): Scope {
  return narrowScope(scope, { [field.path]: id }, hasParent(field, id))
}

export interface SessionOptions {
  readonly signal?: AbortSignal | undefined
  /** No replica may answer. Set it for a request that writes, since the write depends on what is read. */
  readonly fromPrimary?: boolean
}

export interface ServiceCollection extends Collection {
  readonly visible: Model
  /** Plans by `visible`. Its items still hold their hidden fields. */
  readonly visibleReader: Reader
}

interface ServiceState {
  readonly collections: ReadonlyMap<string, ServiceCollection>
  /** Some resource of the store, served or not, has a hidden reference. */
  readonly hiddenReferences: boolean
  readonly concealsUnsentFields?: boolean
}

export class SessionState {
  #scopes: Map<Rules['scopes'], Promise<Scope>> | undefined

  constructor(
    readonly service: ServiceState,
    readonly caller: unknown,
    readonly options: SessionOptions,
  ) {}

  collectionOf({ model }: Rules): ServiceCollection {
    return this.service.collections.get(model.name) as ServiceCollection
  }

  /** Evaluates each scope once, so that every step of a request sees the same one. */
  scopeOf(rules: Rules): Scope | Promise<Scope> {
    if (rules.scopes.length === 0) return UNSCOPED
    this.#scopes ??= new Map()
    const scope = this.#scopes.get(rules.scopes) ?? evaluateScope(rules, this.caller)
    this.#scopes.set(rules.scopes, scope)
    return scope
  }
}

/** One resource, as one caller may use it. */
export interface ResourceContext {
  readonly session: SessionState
  readonly rules: Rules
  readonly collection: ServiceCollection
  /** Includes membership of the parent. */
  readonly scope: Scope
  /** Outermost first. */
  readonly parentIds: readonly string[]
}

/** Without `parentIds`, the context covers the items under any parent. */
export async function contextOf(
  session: SessionState,
  rules: Rules,
  parentIds: readonly string[] = [],
): Promise<ResourceContext> {
  const own = await session.scopeOf(rules)
  const parentId = parentIds.at(-1)
  const scope = rules.parent && parentId !== undefined ? underParent(own, rules.parent.field, parentId) : own
  return { session, rules, collection: session.collectionOf(rules), scope, parentIds }
}

/** Returns the item, or null if it lies outside the scope. A caller must not be able to tell that from a missing item. */
export async function ifInScope(
  context: ResourceContext,
  item: Doc | null,
  where = context.scope.where,
): Promise<Doc | null> {
  if (!item || where === EVERYTHING) return item
  const deadline = context.collection.engine.deadline(context.session.options.signal)
  return (await runInSlices(deadline, matches(where, item))) ? item : null
}

export async function requireInScope(context: ResourceContext, id: string, stored: Doc | null): Promise<Doc> {
  const item = await ifInScope(context, stored)
  if (!item) throw notFoundError(context.rules.model, id)
  return item
}
