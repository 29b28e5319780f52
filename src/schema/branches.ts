/** A branch is one way in which a schema can take a value. A schema has one branch for each option of its unions. */
import { allowsKey, childAt, holdsKeys, isOpaque, mayBeOmitted, type Schema } from './description.js'
import { memoize } from './memoize.js'
import type { Model } from './model/model.js'
import { type Doc, own } from './values/documents.js'

export interface Branch {
  /** The concrete types that the value must have. Only an intersection makes this more than one. */
  readonly variants: readonly Schema[]
  /** The wrappers, pipes and unions around them, outermost first. */
  readonly wrappers: readonly Schema[]
}

function combine(left: readonly Branch[], right: readonly Branch[]): Branch[] {
  return left.flatMap((a) =>
    right.map((b) => ({
      variants: [...a.variants, ...b.variants],
      wrappers: [...a.wrappers, ...b.wrappers],
    })),
  )
}

function expand(schema: Schema, around: readonly Schema[]): Branch[] {
  if (around.includes(schema)) return []
  const inner = schema.inner?.input?.map((part) => expand(part, [...around, schema]))
  if (!inner) return [{ variants: [schema], wrappers: around }]
  return schema.kind === 'intersection' ? inner.reduce(combine) : inner.flat()
}

export const branchesOf: (schema: Schema) => readonly Branch[] = memoize((schema) => expand(schema, []))

/** The schema of an item is an object, so it has exactly one branch. */
export function itemBranchOf(model: Model): Branch {
  return branchesOf(model.schema)[0] as Branch
}

/** True if a variant or a wrapper of the branch is of one of these kinds. */
export function hasKind({ variants, wrappers }: Branch, ...kinds: string[]): boolean {
  return [...variants, ...wrappers].some((layer) => kinds.includes(layer.kind))
}

/** Returns the branches of one key or position. There are none if the schema does not allow it. */
export function branchesAt(branches: readonly Branch[], key: string | number): readonly Branch[] {
  const found = branches.flatMap(({ variants }) => {
    const parts = variants.flatMap((variant) => childAt(variant, key) ?? []).map(branchesOf)
    return parts.length > 0 ? parts.reduce(combine) : []
  })
  return branches.length > 1 ? [...new Set(found)] : found
}

function hasTags(doc: Doc, { variants }: Branch): boolean {
  return variants.every((variant) =>
    Object.entries(variant.tags).every(
      ([key, values]) => !Object.hasOwn(doc, key) || values.has(own(doc, key) as string),
    ),
  )
}

function hasRequired(doc: Doc, { variants }: Branch): boolean {
  return variants.every((variant) =>
    Object.entries(variant.members).every(([key, member]) => mayBeOmitted(member) || Object.hasOwn(doc, key)),
  )
}

function knowsKeys(doc: Doc, { variants }: Branch): boolean {
  return Object.keys(doc).every((key) => allowsKey(variants, key))
}

/** Returns the branches that fit an object. If none fits, returns the nearest, so that the errors come from those. */
export function narrowToObject(branches: readonly Branch[], doc: Doc): readonly Branch[] {
  let left = branches.filter(({ variants }) => variants.every(holdsKeys))
  for (const fits of [hasTags, hasRequired, knowsKeys]) {
    if (left.length < 2) break
    const fitting = left.filter((branch) => fits(doc, branch))
    if (fitting.length > 0) left = fitting
  }
  const [first] = left
  if (!first || left.length === 1 || knowsKeys(doc, first)) return left
  // The object's keys come from several options, and zod would keep only those of the first.
  return hasTags(doc, first) ? [first] : left
}

/** Returns the one branch of both the old and the new value, if it can be parsed one child at a time. */
export function commonBranch(before: readonly Branch[], after: readonly Branch[]): Branch | undefined {
  const [branch] = after
  if (!branch || after.length > 1 || !before.includes(branch)) return undefined
  return hasKind(branch, 'pipe', 'transform', 'custom') ? undefined : branch
}

/** Returns the branch of a stored object, if the object stays in it when these fields are set. */
export function branchToUpdate(branches: readonly Branch[], stored: Doc, part: Doc): Branch | undefined {
  const before = narrowToObject(branches, stored)
  const after = before.filter((branch) => hasTags(part, branch) && knowsKeys(part, branch))
  return commonBranch(before, after)
}

export function narrowToArray(branches: readonly Branch[]): readonly Branch[] {
  return branches.filter(({ variants }) => variants.every((v) => v.elements ?? isOpaque(v)))
}

/** Returns a function from a position to its branches. They are computed once, unless the array may be a tuple. */
export function elementBranches(branches: readonly Branch[]): (position: number) => readonly Branch[] {
  const lists = narrowToArray(branches)
  const tuple = lists.some(({ variants }) => variants.some((variant) => variant.kind === 'tuple'))
  const shared = branchesAt(lists, 0)
  return (position) => (tuple ? branchesAt(lists, position) : shared)
}
