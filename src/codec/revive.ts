/**
 * The one reviver: it turns JSON strings into the dates and bigints that a schema asks for. `revive` follows the
 * schema's input, for request bodies and imported rows. `OutputTypes` follows its output, for exported items.
 */

import { errorWithIssues, type Problem } from '../errors.js'
import { type Branch, branchesAt, branchesOf, elementBranches, narrowToObject } from '../schema/branches.js'
import { declaresKey, isOpaque, type Schema, typesOf, variantsOf } from '../schema/description.js'
import { isHidden } from '../schema/model/hidden.js'
import type { Model } from '../schema/model/model.js'
import { suggest } from '../schema/names.js'
import { refuseProblems } from '../schema/validate.js'
import { type Doc, isDoc, put } from '../schema/values/documents.js'
import { INSTANT_HINT, parseInstant } from '../schema/values/instants.js'
import type { Segments } from '../schema/values/object-paths.js'
import { SYSTEM_MEMBERS } from '../schema/zod/derive.js'
import { MAX_PROBLEMS } from '../schema/zod/guarded.js'
import { parseSync } from '../schema/zod/parse.js'
import { checkCoercions } from './coercions.js'

/** What `walk` needs to know about one position in a schema. */
interface Position {
  scalar(value: string | number): unknown
  elements(): (index: number) => Position
  /** Undefined if the object is to stay as it is. A key without a position is dropped. */
  members(doc: Doc): ((key: string) => Position | undefined) | undefined
}

function walk(position: Position, value: unknown): unknown {
  if (typeof value === 'string' || typeof value === 'number') return position.scalar(value)
  if (Array.isArray(value)) {
    const elementAt = position.elements()
    return value.map((element, i) => walk(elementAt(i), element))
  }
  const memberAt = isDoc(value) && position.members(value)
  if (!memberAt) return value
  const doc: Doc = {}
  for (const key of Object.keys(value)) {
    const member = memberAt(key)
    if (member) put(doc, key, walk(member, value[key]))
  }
  return doc
}

/** A bigint is decimal digits. A date is ISO 8601, with an offset if it has a time. Undefined for other text. */
function reviveText(text: string, bigint: boolean, date: boolean): bigint | Date | undefined {
  if (bigint && /^-?\d+$/.test(text)) return BigInt(text)
  const instant = date ? parseInstant(text) : undefined
  return instant && !instant.local ? new Date(Math.floor(instant.time)) : undefined
}

export interface ReviveContext {
  readonly problems: Problem[]
  /** The paths that no message may suggest. */
  readonly hidden: readonly string[]
}

/** Parsing a bigint takes more than linear time, so a client's is limited. */
const MAX_DIGITS = 1000
const BIGINT_HINT = `must be a string of at most ${MAX_DIGITS} digits, such as "9007199254740993"`

function takesAsIs(variant: Schema, value: string | number): boolean {
  if (variant.values) return variant.values.has(value)
  if (variant.template) return variant.template.test(String(value))
  return variant.type === typeof value || variant.type === 'any'
}

/** Why a key has no place in an object, if it has none. */
export function keyProblem(
  branches: readonly Branch[],
  path: Segments,
  key: string,
  context: ReviveContext,
): string | undefined {
  if (key === '__proto__' && !branches.some(({ variants }) => variants.every(isOpaque))) {
    return 'cannot be the name of a field; rename it'
  }
  if (branchesAt(branches, key).length > 0) return undefined
  const names = new Set(branches.flatMap(({ variants }) => variants.flatMap((v) => Object.keys(v.members))))
  const shown = [...names].filter((name) => !isHidden(context, [...path, name].join('.')))
  return `is not in the schema; ${shown.length > 0 ? suggest(key, shown) : 'remove it'}`
}

class InputPosition implements Position {
  constructor(
    readonly branches: readonly Branch[],
    readonly path: Segments,
    readonly context: ReviveContext,
  ) {}

  #report(path: Segments, message: string): void {
    const { problems } = this.context
    if (problems.push([path.join('.'), message]) >= MAX_PROBLEMS)
      throw errorWithIssues('invalid_item', problems)
  }

  scalar(value: string | number): unknown {
    if (this.branches.some(({ variants }) => variants.every((variant) => takesAsIs(variant, value))))
      return value
    const variants = this.branches.flatMap((branch) => branch.variants)
    const types = variants.flatMap(typesOf)
    const [bigint, date] = [types.includes('bigint'), types.includes('date')]
    if (bigint && Number.isSafeInteger(value)) return BigInt(value)
    const text = typeof value === 'string' ? value : ''
    const revived = reviveText(text, bigint && text.length <= MAX_DIGITS + Number(text[0] === '-'), date)
    if (revived !== undefined) return revived
    // `z.coerce` has rules of its own, but must not get a time without an offset or a number that was rounded.
    const coerced = variants.some((variant) => variant.coerced)
    if (date && (!coerced || parseInstant(text))) this.#report(this.path, `must be ${INSTANT_HINT}`)
    else if (bigint && (!coerced || typeof value === 'number')) this.#report(this.path, BIGINT_HINT)
    return value
  }

  elements(): (index: number) => Position {
    const branchesFor = elementBranches(this.branches)
    return (i) => new InputPosition(branchesFor(i), [...this.path, String(i)], this.context)
  }

  members(doc: Doc): ReturnType<Position['members']> {
    const objects = narrowToObject(this.branches, doc)
    if (objects.length === 0) return undefined
    return (key) => {
      const path = [...this.path, key]
      const problem = keyProblem(objects, this.path, key, this.context)
      if (!problem) return new InputPosition(branchesAt(objects, key), path, this.context)
      // A hidden value that was kept is dropped with its option of a union, when the client picks another option.
      if (!this.context.hidden.includes(path.join('.'))) this.#report(path, problem)
      return undefined
    }
  }
}

/** Turns parsed JSON into input for a schema. It reports what zod would silently drop or alter, and nothing else. */
export function revive(
  branches: readonly Branch[],
  value: unknown,
  path: Segments,
  context: ReviveContext,
): unknown {
  const before = context.problems.length
  const input = walk(new InputPosition(branches, path, context), value)
  if (context.problems.length === before) checkCoercions(branches, input, path, context.problems)
  return input
}

/** Parses JSON against a schema that is not an item's, such as the parameters of a field. */
export function parseJson(schema: Schema, value: unknown, path: Segments): unknown {
  const problems: Problem[] = []
  const input = revive(branchesOf(schema), value, path, { problems, hidden: [] })
  refuseProblems(problems)
  const output = parseSync(schema, input, path, problems)
  refuseProblems(problems)
  return output
}

/**
 * The types that a schema's output can have at one position, in any option of a union and any element of a tuple.
 * A string is revived only where the output cannot be a string. Backups depend on that, so this is stored format.
 */
export class OutputTypes implements Position {
  readonly #variants: readonly Schema[]
  readonly #exact: boolean
  readonly #types: ReadonlySet<string>
  /** The positions below are made on first use, since a schema may be recursive. */
  readonly #members = new Map<string, OutputTypes>()
  #otherKeys: OutputTypes | undefined
  #element: OutputTypes | undefined

  private constructor(schemas: readonly Schema[], exact: boolean) {
    this.#variants = schemas.flatMap((schema) => variantsOf(schema, 'output'))
    this.#exact = exact
    this.#types = new Set(this.#variants.flatMap(typesOf))
  }

  /** `exact` is for JSON that we wrote from stored values. We write no bigint as "007", so that was a string. */
  static of({ schema }: Model, { exact }: { exact: boolean }): OutputTypes {
    const root = new OutputTypes([schema], exact)
    const time = new OutputTypes([SYSTEM_MEMBERS.created as Schema], exact)
    for (const key of ['created', 'updated']) root.#members.set(key, time)
    return root
  }

  /** The schema does not say what the value is, so a string here may have been a date. */
  get opaque(): boolean {
    return this.#types.has('any')
  }

  #revives(type: 'bigint' | 'date'): boolean {
    return this.#types.has(type) && !this.#types.has('string') && !this.opaque
  }

  #below(pick: (variant: Schema) => readonly Schema[] | Schema | undefined): OutputTypes {
    const schemas = this.#variants.flatMap((variant) => (isOpaque(variant) ? variant : (pick(variant) ?? [])))
    return new OutputTypes(schemas, this.#exact)
  }

  member(key: string): OutputTypes {
    let member = this.#members.get(key)
    if (member) return member
    if (!declaresKey(this.#variants, key)) {
      this.#otherKeys ??= this.#below(({ otherKeys }) => otherKeys)
      return this.#otherKeys
    }
    member = this.#below(({ members, otherKeys }) => (Object.hasOwn(members, key) ? members[key] : otherKeys))
    this.#members.set(key, member)
    return member
  }

  get element(): OutputTypes {
    this.#element ??= this.#below(({ elements }) => elements)
    return this.#element
  }

  scalar(value: string | number): unknown {
    if (typeof value === 'number') return value
    const bigint = this.#revives('bigint') && !(this.#exact && /^(?:-0|0.)/.test(value))
    return reviveText(value, bigint, this.#revives('date')) ?? value
  }

  elements(): () => Position {
    return () => this.element
  }

  members(): (key: string) => Position {
    return (key) => this.member(key)
  }

  revive(value: unknown): unknown {
    return walk(this, value)
  }

  /** True if `revive` turns the JSON of this value back into the same value. */
  restores(value: unknown): boolean {
    if (typeof value === 'string') return this.scalar(value) === value
    if (value instanceof Date) return this.#revives('date')
    if (typeof value === 'bigint') return this.#revives('bigint')
    if (Array.isArray(value)) return value.every((element) => this.element.restores(element))
    if (!isDoc(value)) return !Object.is(value, -0)
    return Object.keys(value).every((key) => this.member(key).restores(value[key]))
  }
}
