/**
 * Parses a patch and applies it to an item. Only the given fields are parsed, so defaults do not come back and
 * transforms do not run twice. The refinements of every object around a change then run on the result.
 */

import type { Problem } from '../errors.js'
import {
  declaresOptionalInput,
  holdsKeys,
  isOpaque,
  layersOf,
  memberOf,
  outputSchemaOf,
  type Schema,
  variantsOf,
} from '../schema/description.js'
import { resolvePath } from '../schema/model/fields.js'
import { type Model, SYSTEM_KEYS } from '../schema/model/model.js'
import { suggest } from '../schema/names.js'
import { checkIsDoc, checkSameId, refuseItem, refuseProblems, withoutSystemKeys } from '../schema/validate.js'
import { type Doc, isDoc, kindOf, own, put } from '../schema/values/documents.js'
import { keysOnly } from '../schema/zod/derive.js'
import { parseAt, refineAt } from '../schema/zod/parse.js'

/** An `$inc` at a path or, without an amount, an `$unset`. */
interface PathEdit {
  readonly segments: readonly string[]
  readonly amount?: number | bigint
}

export interface ParsedPatch {
  readonly fields: Doc
  readonly edits: readonly PathEdit[]
}

function editAt(model: Model, path: unknown, operator: string): PathEdit {
  if (typeof path !== 'string') refuseItem(operator, `takes paths, not ${kindOf(path)}`)
  const segments = path.split('.')
  if (SYSTEM_KEYS.includes(segments[0] as string)) refuseItem(path, 'is set by the store')
  if (segments.includes('__proto__')) refuseItem(path, 'is a key that zod drops; use another')
  const resolved = resolvePath(model.schema, segments)
  if (typeof resolved === 'string') refuseItem(path, resolved)
  if (resolved.arrays.length > 0)
    refuseItem(path, `${operator} cannot reach into an array; update with a function`)
  return { segments }
}

function editsOf(model: Model, unset: unknown = [], inc: unknown = {}): PathEdit[] {
  if (!Array.isArray(unset)) refuseItem('$unset', 'must be an array of paths')
  if (!isDoc(inc)) refuseItem('$inc', 'must be an object of paths and amounts')
  const edits = [...new Set(unset)].map((path) => editAt(model, path, '$unset'))
  for (const [path, amount] of Object.entries(inc)) {
    if (amount === undefined) continue
    if (typeof amount !== 'bigint' && !Number.isFinite(amount))
      refuseItem(path, `$inc takes a number, not ${kindOf(amount)}`)
    edits.push({ ...editAt(model, path, '$inc'), amount: amount as number | bigint })
  }
  return edits
}

function refuseOverlap(paths: string[]): void {
  const seen = new Set<string>()
  for (const path of paths.sort((a, b) => a.length - b.length)) {
    const segments = path.split('.')
    if (segments.some((_, i) => seen.has(segments.slice(0, i + 1).join('.'))))
      refuseItem(path, 'is changed twice by one patch; keep one of the changes')
    seen.add(path)
  }
}

/** Parses the given fields, and checks the paths of the operators. `parse` may add to `problems`. */
export async function parsePatch(
  model: Model,
  id: string,
  patch: unknown,
  problems: Problem[] = [],
  parse = (schema: Schema, key: string): Promise<unknown> =>
    parseAt(schema, (patch as Doc)[key], [key], problems),
): Promise<ParsedPatch> {
  checkIsDoc(patch, 'a patch')
  checkSameId(patch, id)
  const { $unset, $inc, ...given } = withoutSystemKeys(patch)
  const edits = editsOf(model, $unset, $inc)
  const fields: Doc = {}
  for (const [key, value] of Object.entries(given)) {
    if (value === undefined) continue
    const schema = key.startsWith('$') && !model.keys.includes(key) ? undefined : memberOf(model.schema, key)
    if (schema && key !== '__proto__') fields[key] = await parse(schema, key)
    else if (key === '$set')
      problems.push([key, "is not needed; give the fields themselves, as { name: 'Ada' }"])
    else if (key.includes('.'))
      problems.push([key, 'a patch replaces top-level fields; give the whole field'])
    else problems.push([key, `is not in the schema; ${suggest(key, [...model.keys, '$unset', '$inc'])}`])
  }
  refuseProblems(problems)
  if (edits.length > 0)
    refuseOverlap([...Object.keys(fields), ...edits.map((edit) => edit.segments.join('.'))])
  return { fields, edits }
}

/** True if an option of a union could have produced this value, judging by its keys and literals. */
function couldProduce(option: Schema, value: Doc): boolean {
  const members = Object.entries(option.members)
  if (members.some(([key, member]) => !member.optional && own(value, key) === undefined)) return false
  if (option.kind === 'object' && Object.keys(value).some((key) => !memberOf(option, key))) return false
  const literals = Object.entries(option.tags)
  return literals.every(([key, values]) => values.has(own(value, key) as string))
}

/** Returns the layers of a schema that describe this value. Of a union, only the options that fit it are included. */
function layersFor(schema: Schema, value: Doc): Schema[] {
  const inner = (schema.inner?.output ?? []).filter((layer) => variantsOf(layer, 'output').some(holdsKeys))
  const fitting = schema.kind === 'union' ? inner.filter((option) => couldProduce(option, value)) : []
  return [schema, ...(fitting.length > 0 ? fitting : inner).flatMap((layer) => layersFor(layer, value))]
}

/** True unless the owner is a record whose key schema refuses or changes this key. */
async function keepsKey(owner: Schema, key: string): Promise<boolean> {
  if (!owner.recordKeys || owner.recordKeys.allowed) return true
  const parsed = await parseAt(keysOnly(owner), { [key]: 0 }, [], [])
  return isDoc(parsed) && Object.hasOwn(parsed, key)
}

function decimalPlaces(step: number): number {
  const [digits = '', exponent] = step.toExponential().split('e')
  return Math.min(100, Math.max(0, (digits.split('.')[1]?.length ?? 0) - Number(exponent)))
}

/**
 * Adds two numbers of a field with `multipleOf`. Binary fractions drift: 0.3 - 0.1 is 0.19999999999999998. If both
 * numbers are multiples of the step, the sum is rounded to the step's decimal places.
 */
function addSteps(value: number, amount: number, step: number): number {
  const rounded = (n: number): number => Number(n.toFixed(decimalPlaces(step)))
  const isNear = (n: number, slack: number): boolean =>
    Math.abs(n - rounded(n)) <= Math.max(slack, Math.abs(n) * 4 * Number.EPSILON)
  // The stored value may have drifted already. An amount that is not a multiple is left for the schema to refuse.
  const whole = isNear(value, Math.abs(step) / 1e6) && isNear(amount, Math.abs(rounded(amount)) / 1e9)
  return whole ? rounded(value + amount) || 0 : value + amount
}

function add(current: unknown, amount: number | bigint, path: string, schema?: Schema): unknown {
  const value = current ?? (schema?.kind === 'bigint' ? 0n : 0)
  if (typeof value === 'bigint' && (typeof amount === 'bigint' || Number.isSafeInteger(amount))) {
    return value + BigInt(amount)
  }
  if (typeof value === 'number' && typeof amount === 'number') {
    const step =
      schema && layersOf(schema, 'output').find((layer) => layer.multipleOf !== undefined)?.multipleOf
    return step ? addSteps(value, amount, step) : value + amount
  }
  return refuseItem(path, `$inc cannot add ${kindOf(amount)} to ${kindOf(value)}`)
}

async function editLeaf(
  schema: Schema,
  value: unknown,
  edit: PathEdit,
  problems: Problem[],
): Promise<unknown> {
  const { segments, amount } = edit
  if (amount === undefined) {
    if (declaresOptionalInput(schema)) return parseAt(schema, undefined, segments, problems)
    problems.push([segments.join('.'), 'is required, so it cannot be unset'])
    return value
  }
  const output = outputSchemaOf(schema)
  const sum = add(value, amount, segments.join('.'), output)
  if (output) await parseAt(output, sum, segments, problems)
  if (problems.length === 0 && output !== schema) await refineAt(schema, sum, segments, problems)
  return sum
}

/** The objects that the edits have changed, by path. They are validated after the last edit. */
type Touched = Map<string, { segments: readonly string[]; layers: Schema[]; created: boolean }>

async function applyEdit(
  root: Schema,
  doc: Doc,
  edit: PathEdit,
  touched: Touched,
  problems: Problem[],
): Promise<void> {
  const { segments } = edit
  const path = segments.join('.')
  let holder = doc
  let layers = [root]
  for (const [depth, key] of segments.entries()) {
    const owner = layers.find((layer) => memberOf(layer, key) ?? isOpaque(layer))
    if (!owner && edit.amount === undefined) return
    if (!owner) refuseItem(path, 'is not a field of the stored value')
    if (['transform', 'custom'].includes(owner.kind))
      refuseItem(path, 'is inside a value that only its own code can check; give the whole field')
    const member = memberOf(owner, key)
    const value = own(holder, key)
    if (value === undefined && edit.amount !== undefined && !(await keepsKey(owner, key)))
      refuseItem(path, `"${key}" does not fit the record's key schema; use a key that does`)
    if (depth === segments.length - 1) {
      const optional = !Object.hasOwn(owner.members, key) && !owner.recordKeys?.required
      if (edit.amount === undefined && optional) put(holder, key, undefined)
      else if (member) put(holder, key, await editLeaf(member, value, edit, problems))
      else put(holder, key, add(value, edit.amount as number | bigint, path))
      if (own(holder, key) === undefined) delete holder[key]
      return
    }
    if (!isDoc(value) && edit.amount === undefined) return
    if (!isDoc(value) && value !== undefined && value !== null)
      refuseItem(path, `$inc cannot reach into ${kindOf(value)}`)
    const copy: Doc = { ...(value as Doc | undefined) }
    put(holder, key, copy)
    holder = copy
    layers = member ? layersFor(member, copy) : [owner]
    const at = segments.slice(0, depth + 1)
    if (!touched.has(at.join('.')))
      touched.set(at.join('.'), { segments: at, layers, created: !isDoc(value) })
  }
}

/** Returns the changed top-level fields, with undefined for a removed one. */
export async function applyPatch(model: Model, current: Doc, patch: ParsedPatch): Promise<Doc> {
  const next: Doc = { ...withoutSystemKeys(current), ...patch.fields }
  const problems: Problem[] = []
  const touched: Touched = new Map()
  for (const edit of patch.edits) await applyEdit(model.schema, next, edit, touched, problems)
  for (const { segments, layers, created } of [...touched.values()].reverse()) {
    refuseProblems(problems)
    // This object is parsed with the new object around it. Parsing it twice would run transforms twice.
    if (touched.get(segments.slice(0, -1).join('.'))?.created) continue
    const holder = segments.slice(0, -1).reduce((doc, key) => doc[key] as Doc, next)
    const key = segments.at(-1) as string
    // An object that `$inc` has created has never been parsed. It may lack required fields or defaults.
    const fresh = created && outputSchemaOf(layers[0] as Schema)
    if (fresh) put(holder, key, await parseAt(fresh, holder[key], segments, problems))
    if (!created) for (const layer of layers) await refineAt(layer, holder[key], segments, problems)
  }
  refuseProblems(problems)
  await refineAt(model.schema, model.declaresId ? { ...next, id: current.id } : next, [], problems)
  refuseProblems(problems)
  const keys = [...Object.keys(patch.fields), ...patch.edits.map((edit) => edit.segments[0] as string)]
  return Object.fromEntries(keys.map((key) => [key, own(next, key)]))
}
