/**
 * The rule for an item that was read and is written back, by any route. A read gives the schema's output, so
 * parsing it again would hash a hash. Therefore, at any depth:
 *
 * - a value that comes back as it is stored is kept;
 * - a value that has changed is input for the schema;
 * - a value that could be either is refused, if the two would be stored differently.
 */

import type { Problem } from '../../errors.js'
import {
  type Branch,
  branchesOf,
  commonBranch,
  hasKind,
  narrowToArray,
  narrowToObject,
} from '../../schema/branches.js'
import {
  allowsKey,
  childAt,
  coerces,
  declaresKey,
  mayBeOmitted,
  namedMembersOf,
  type RecordKeys,
  type Schema,
  transforms,
  variantsOf,
} from '../../schema/description.js'
import { type Doc, isDoc, own, put } from '../../schema/values/documents.js'
import { type KeyPath, type Segments, valueAlong } from '../../schema/values/object-paths.js'
import { ANY_SCHEMA, checksOnly, intersect, keysOnly } from '../../schema/zod/derive.js'
import { MAX_PROBLEMS } from '../../schema/zod/guarded.js'
import { accepts, mayBeAsync, parseAt } from '../../schema/zod/parse.js'
import { ambiguities, isOnlyOutput, mayBeCodecOutput, throughCodec } from './ambiguity.js'
import { Candidates, StoredOutputs } from './candidates.js'
import { matchElements } from './elements.js'
import { isSameAsJson } from './equality.js'
import { lostFields, withUndeclared } from './undeclared.js'
import type { ValueChange, WriteSource } from './write-source.js'

const PARTS_BETWEEN_PAUSES = 64

/** Returns the change of a whole item. */
export function itemChange(schema: Schema, given: Doc, stored: Doc, source: WriteSource): ValueChange<Doc> {
  return { given, stored, path: [], source, outputs: new StoredOutputs(schema, stored, given, source) }
}

/** Returns the change of one key of an object. */
export function changeAt(change: ValueChange<Doc>, key: string): ValueChange {
  const { given, stored, others, path } = change
  return {
    ...change,
    given: own(given, key),
    stored: own(stored, key),
    others: others?.at(key),
    path: [...path, key],
  }
}

const FROM_ELSEWHERE =
  'equals an output that is stored elsewhere in the item, and the schema would transform it again; ' +
  'give the input for it, or add, remove and move elements in one write and change their values in the next'
const PARSED_AS_A_WHOLE =
  'equals the stored value, which the schema would transform again along with the changed value around it; ' +
  'give the input for it'
const EITHER_SIDE =
  'was changed by a hook to a value that could be the input or the output of its codec; ' +
  'give the two sides different types, or set the field through the handler'

/** Refuses each value that `schema` has changed, and that may have been its output already. */
async function refuseAmbiguous(
  schema: Schema,
  change: ValueChange,
  input: unknown,
  output: unknown,
): Promise<void> {
  const { stored, others, path, source, outputs } = change
  const here = new Candidates([stored])
  const reasonFor = (steps: KeyPath): string | undefined => {
    const value = valueAlong(input, steps)
    if (source.isExempt?.([...path, ...steps].join('.'))) return undefined
    // The input produces exactly what is stored, as when a write is repeated.
    if (isSameAsJson(valueAlong(stored, steps), valueAlong(output, steps))) return undefined
    if (steps.length > 0 && here.along(steps).has(value)) return PARSED_AS_A_WHOLE
    if (source.possibleOutputs?.covers(value)) return source.possibleOutputs.message
    return others?.along(steps).has(value) || outputs.isDisplaced(value) ? FROM_ELSEWHERE : undefined
  }
  const found = await ambiguities(schema, input, output, ({ steps }) => reasonFor(steps) !== undefined)
  for (const steps of found.slice(0, MAX_PROBLEMS)) {
    source.problems.push([[...path, ...steps].join('.'), reasonFor(steps) as string])
  }
}

/** Parses a changed value in one piece: a scalar, or a value whose children cannot be parsed one by one. */
async function parseWhole(schema: Schema, change: ValueChange): Promise<unknown> {
  const { given, stored, others, path, source } = change
  const { problems } = source
  const before = problems.length
  const input = source.toInput(branchesOf(schema), given, path)
  const parsed = problems.length > before ? undefined : await parseAt(schema, input, path, problems)
  const expected = source.outputs === 'expected'
  if (problems.length > before) {
    const taken = expected && (await isOnlyOutput(schema, given, stored ?? others?.values[0]))
    const output = taken ? given : source.outputs && (await throughCodec(schema, given))
    if (output !== undefined) problems.length = before
    return output
  }
  const candidates = others ?? new Candidates([stored])
  const output = withUndeclared([schema], input, parsed, candidates)
  if (!transforms(schema)) return output
  if (expected && (await mayBeCodecOutput(schema, given, output, stored)))
    problems.push([path.join('.'), EITHER_SIDE])
  else await refuseAmbiguous(schema, change, input, parsed)
  problems.push(...lostFields(schema, input, output, candidates, path))
  return output
}

function passesOn({ recordKeys }: Schema, key: string | number): boolean {
  if (!recordKeys?.loose || mayBeAsync(recordKeys.schema)) return false
  return ![key, Number(key)].some((spelling) => accepts(recordKeys.schema, spelling))
}

function schemaAt({ variants }: Branch, key: string | number): Schema {
  const parts = variants.flatMap((variant) =>
    passesOn(variant, key) ? ANY_SCHEMA : (childAt(variant, key) ?? []),
  )
  return parts.reduce(intersect)
}

/** Adds the defaults of the keys that were left out, and reports those that are required. */
export async function addOmitted(
  branch: Branch,
  keys: Iterable<string>,
  output: Doc,
  path: Segments,
  problems: Problem[],
): Promise<void> {
  for (const key of keys) {
    if (Object.hasOwn(output, key)) continue
    const schema = schemaAt(branch, key)
    const optional = mayBeOmitted(schema) && schema.optional
    const value = await parseAt(schema, undefined, [...path, key], optional ? [] : problems)
    if (value !== undefined) put(output, key, value)
  }
}

/** Parses a record's keys. If the key schema has a transform, the stored keys are skipped: they are output. */
async function parseKeys(
  schema: Schema,
  record: Doc,
  { stored, path, source }: ValueChange,
): Promise<unknown> {
  if (!isDoc(stored) || !transforms((schema.recordKeys as RecordKeys).schema))
    return parseAt(keysOnly(schema), record, path, source.problems)
  const [old, added] = [true, false].map((known) =>
    Object.fromEntries(Object.entries(record).filter(([key]) => Object.hasOwn(stored, key) === known)),
  )
  return { ...old, ...((await parseAt(keysOnly(schema), added, path, source.problems)) as Doc) }
}

/** Runs a branch's rules for the container as a whole: a record's keys, its size and its refinements. */
export async function checkContainer(
  { variants, wrappers }: Branch,
  container: unknown,
  change: ValueChange,
): Promise<unknown> {
  const { path, source } = change
  const before = source.problems.length
  let value = container
  for (const layer of [...variants, ...wrappers.toReversed()]) {
    if (layer.recordKeys) value = await parseKeys(layer, value as Doc, change)
    if (source.problems.length === before && (layer.refined || layer.overwrites.length > 0)) {
      const [rules, input] = [checksOnly(layer), value]
      value = await parseAt(rules, input, path, source.problems)
      // An `overwrite` of the whole item is meant for every write.
      if (path.length > 0 && value !== undefined && transforms(rules))
        await refuseAmbiguous(rules, change, input, value)
    }
    if (source.problems.length > before) break
  }
  return value
}

function isInAnotherOption({ wrappers: [outer] }: Branch, key: string): boolean {
  return !!outer && declaresKey(variantsOf(outer, 'input'), key)
}

/** Returns the output for each key that was given. */
export async function parseGiven(branch: Branch, change: ValueChange<Doc>): Promise<Doc> {
  const { given, stored, path, source } = change
  const output: Doc = {}
  const isShown = (key: string): boolean =>
    !declaresKey(branch.variants, key) && !source.holdsHidden?.([...path, key].join('.'))
  let entries: Candidates | undefined
  for (const [i, key] of Object.keys(given).entries()) {
    if (source.problems.length >= MAX_PROBLEMS) break
    if ((i + 1) % PARTS_BETWEEN_PAUSES === 0) await source.pause?.()
    let part = changeAt(change, key)
    const problem = source.strayKey(branch, path, key)
    if (!problem && allowsKey(branch.variants, key)) {
      if (part.stored === undefined && !declaresKey(branch.variants, key) && !change.others) {
        entries ??= new Candidates(Object.keys(stored).flatMap((k) => (isShown(k) ? [stored[k]] : [])))
        part = { ...part, others: entries }
      }
      put(output, key, await parseChange(schemaAt(branch, key), part))
      continue
    }
    // A stored field that the schema lacks may come back unchanged. The write itself keeps such a field at the top
    // level.
    const copied = isInAnotherOption(branch, key) ? undefined : part.others?.find(part.given)
    const kept = [part.stored, copied].find((v) => v !== undefined && source.same(v, part.given))
    if (kept === undefined && problem) source.problems.push([part.path.join('.'), problem])
    else if (kept !== undefined && path.length > 0) put(output, key, kept)
  }
  return output
}

export async function parseObject(branch: Branch, change: ValueChange<Doc>): Promise<unknown> {
  const { given, stored, path, source } = change
  const before = source.problems.length
  const output = await parseGiven(branch, change)
  const named = branch.variants.flatMap((variant) => Object.keys(namedMembersOf(variant)))
  await addOmitted(branch, named, output, path, source.problems)
  if (source.keepsUndeclared && !change.inArray) {
    for (const key of Object.keys(stored)) {
      if (!allowsKey(branch.variants, key) && !Object.hasOwn(given, key)) put(output, key, stored[key])
    }
  }
  return source.problems.length > before ? undefined : checkContainer(branch, output, change)
}

async function parseArray(branch: Branch, change: ValueChange<unknown[]>): Promise<unknown> {
  const { given, stored, path, source, outputs } = change
  const before = source.problems.length
  const matches = hasKind(branch, 'tuple') ? [] : matchElements(given, stored)
  const siblings = new Candidates(stored)
  const output: unknown[] = []
  for (const [i, value] of given.entries()) {
    if (source.problems.length >= MAX_PROBLEMS) break
    if ((i + 1) % PARTS_BETWEEN_PAUSES === 0) await source.pause?.()
    const schema = schemaAt(branch, i)
    const { stored: matched, certain } = matches[i] ?? { stored: stored[i], certain: true }
    // An object may also have come from another array of the item.
    const mayHaveMoved = isDoc(value) && transforms(schema) && !source.same(matched, value)
    const original = mayHaveMoved ? outputs.elementLike(schema, value) : undefined
    let others = change.others?.at(i)
    if (!certain) others = mayHaveMoved ? outputs.elements : (others ?? siblings)
    const element = { given: value, stored: original ?? matched, others, path: [...path, String(i)] }
    output.push(await parseChange(schema, { ...change, ...element, inArray: true }))
  }
  return source.problems.length > before ? undefined : checkContainer(branch, output, change)
}

/** Parses an object or an array one child at a time. Returns undefined if the schema must see it whole. */
function parseParts(schema: Schema, change: ValueChange): Promise<unknown> | undefined {
  const { given, stored, others } = change
  const branches = branchesOf(schema)
  // A new value is taken apart too, if its children may be stored ones.
  const mayHoldStored = !!others?.values.length || transforms(schema)
  if (isDoc(given) && (isDoc(stored) || mayHoldStored)) {
    const after = narrowToObject(branches, given)
    const branch = commonBranch(isDoc(stored) ? narrowToObject(branches, stored) : after, after)
    return branch && parseObject(branch, { ...change, given, stored: isDoc(stored) ? stored : {} })
  }
  if (!Array.isArray(given) || !(Array.isArray(stored) || mayHoldStored)) return undefined
  const lists = narrowToArray(branches)
  const branch = commonBranch(lists, lists)
  const elements = Array.isArray(stored) ? stored : []
  if (!branch || (hasKind(branch, 'tuple') && given.length !== elements.length)) return undefined
  return parseArray(branch, { ...change, given, stored: elements })
}

function takesAnything(schema: Schema): boolean {
  const isAny = (variant: Schema): boolean => ['any', 'unknown'].includes(variant.kind)
  return !transforms(schema) && variantsOf(schema, 'input').every(isAny)
}

/** A valid list of plain scalars gives the same output whether or not its elements are matched with stored ones. */
function isPlainList(schema: Schema, { given, stored, others }: ValueChange): boolean {
  const isPlain = (list: unknown): boolean =>
    Array.isArray(list) && list.every((element) => typeof element !== 'object' && typeof element !== 'bigint')
  if (others || mayBeAsync(schema) || transforms(schema) || coerces(schema)) return false
  return isPlain(given) && isPlain(stored)
}

/** Returns the schema's output for a new version of a stored value, or adds to the source's problems. */
export async function parseChange(schema: Schema, change: ValueChange): Promise<unknown> {
  const { given, stored, others, path, source } = change
  const { problems } = source
  if (given !== undefined && source.same(stored, given)) {
    if (!source.checksUnchanged) return stored
    return transforms(schema) ? (parseParts(schema, change) ?? stored) : parseWhole(schema, change)
  }
  // The schema does not say whether a string here was a date or a bigint. Only the value that it was copied from
  // does.
  const original = others && takesAnything(schema) ? others.find(given) : undefined
  if (original !== undefined && source.same(original, given)) return parseAt(schema, original, path, problems)
  const before = problems.length
  if (isPlainList(schema, change)) {
    const list = await parseAt(schema, given, path, [])
    if (list !== undefined) return list
  }
  const parts = parseParts(schema, change)
  if (!parts) return parseWhole(schema, change)
  const output = await parts
  // zod handles an invalid value inside a `.catch()`, unless a client has edited a stored value.
  const caught = (source.outputs === 'accepted' || stored === undefined) && problems.length > before
  if (!caught || !branchesOf(schema).some((branch) => hasKind(branch, 'catch'))) return output
  problems.length = before
  return parseWhole(schema, change)
}
