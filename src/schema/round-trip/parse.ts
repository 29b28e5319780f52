/**
 * The rule for an item that was read and is written back, by any route. A read gives the schema's output, so
 * parsing it again would hash a hash. Therefore, at any depth:
 *
 * - a value that comes back as it is stored is kept;
 * - a value that has changed is input for the schema;
 * - a value that could be either is refused, if the two would be stored differently.
 */

import type { Schema } from '../description.js'
import { childAt, coerces, namedMembersOf, transforms, variantsOf } from '../description.js'
import { type Doc, isDoc, own, put } from '../documents.js'
import { type Branch, commonBranch, narrowToArray, narrowToObject, readingsOf } from '../readings.js'
import { MOST_PROBLEMS } from '../zod/guarded.js'
import { mayBeAsync, parseAt } from '../zod/parse.js'
import { asSchema } from '../zod-nodes.js' // REMOVE
import { Candidates } from './candidates.js'
import { addOmitted, checkContainer, schemaAt } from './containers.js'
import { counterpartsOf } from './elements.js'
import type { Sender, ValueChange } from './sender.js'
import { StoredOutputs } from './stored-outputs.js'
import { parseWhole } from './whole-values.js'

const PARTS_BETWEEN_PAUSES = 64

/** Returns the change of a whole item. */
export function itemChange(schema: Schema, given: Doc, stored: Doc, source: Sender): ValueChange<Doc> {
  schema = asSchema(schema) // REMOVE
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

function hasType({ variants, wrappers }: Branch, type: string): boolean {
  return [...variants, ...wrappers].some((layer) => layer.kind === type)
}

function isInAnotherOption({ wrappers: [outer] }: Branch, key: string): boolean {
  return !!outer && variantsOf(outer, 'input').some((option) => Object.hasOwn(option.members, key))
}

/** Returns the output for each key that was given. */
export async function parseGiven(branch: Branch, change: ValueChange<Doc>): Promise<Doc> {
  const { given, stored, path, source } = change
  const output: Doc = {}
  const isUndeclared = (key: string): boolean => !branch.variants.some((v) => Object.hasOwn(v.members, key))
  const isShown = (key: string): boolean =>
    isUndeclared(key) && !source.holdsHidden?.([...path, key].join('.'))
  let entries: Candidates | undefined
  for (const [i, key] of Object.keys(given).entries()) {
    if (source.problems.length >= MOST_PROBLEMS) break
    if ((i + 1) % PARTS_BETWEEN_PAUSES === 0) await source.pause?.()
    let part = changeAt(change, key)
    const problem = source.strayKey(branch, path, key)
    if (!problem && branch.variants.some((variant) => childAt(variant, key))) {
      if (part.stored === undefined && isUndeclared(key) && !change.others) {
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
      const declared = branch.variants.some((variant) => childAt(variant, key))
      if (!declared && !Object.hasOwn(given, key)) put(output, key, stored[key])
    }
  }
  return source.problems.length > before ? undefined : checkContainer(branch, output, change)
}

async function parseArray(branch: Branch, change: ValueChange<unknown[]>): Promise<unknown> {
  const { given, stored, path, source, outputs } = change
  const before = source.problems.length
  const matches = hasType(branch, 'tuple') ? [] : counterpartsOf(given, stored)
  const siblings = new Candidates(stored)
  const output: unknown[] = []
  for (const [i, value] of given.entries()) {
    if (source.problems.length >= MOST_PROBLEMS) break
    if ((i + 1) % PARTS_BETWEEN_PAUSES === 0) await source.pause?.()
    const schema = schemaAt(branch, i)
    const { stored: matched, certain } = matches[i] ?? { stored: stored[i], certain: true }
    // An object may also have come from another array of the item.
    const mayHaveMoved = isDoc(value) && transforms(schema) && !source.same(matched, value)
    const original = mayHaveMoved ? outputs.elementLike(schema, value) : undefined
    const others = certain
      ? change.others?.at(i)
      : mayHaveMoved
        ? outputs.elements
        : (change.others?.at(i) ?? siblings)
    const element = { given: value, stored: original ?? matched, others, path: [...path, String(i)] }
    output.push(await parseChange(schema, { ...change, ...element, inArray: true }))
  }
  return source.problems.length > before ? undefined : checkContainer(branch, output, change)
}

/** Parses an object or an array one child at a time. Returns undefined if the schema must see it whole. */
function parseParts(schema: Schema, change: ValueChange): Promise<unknown> | undefined {
  const { given, stored, others } = change
  const branches = readingsOf(schema)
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
  if (!branch || (hasType(branch, 'tuple') && given.length !== elements.length)) return undefined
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
  return (
    !others &&
    !mayBeAsync(schema) &&
    !transforms(schema) &&
    !coerces(schema) &&
    isPlain(given) &&
    isPlain(stored)
  )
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
  if (!caught || !readingsOf(schema).some((branch) => hasType(branch, 'catch'))) return output
  problems.length = before
  return parseWhole(schema, change)
}
