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
import { narrowToArray, narrowToObject, type Reading, readingsOf, sharedReading } from '../readings.js'
import { MOST_PROBLEMS } from '../zod/guarded.js'
import { mayBeAsync, parseAt } from '../zod/parse.js'
import { asSchema } from '../zod-nodes.js' // REMOVE
import { Candidates } from './candidates.js'
import { addOmitted, checkContainer, schemaAt } from './containers.js'
import { counterpartsOf } from './elements.js'
import type { Change, Sender } from './sender.js'
import { StoredOutputs } from './stored-outputs.js'
import { parseWhole } from './whole-values.js'

const PARTS_BETWEEN_PAUSES = 64

/** The change of a whole item. */
export function itemChange(schema: Schema, given: Doc, stored: Doc, sender: Sender): Change<Doc> {
  schema = asSchema(schema) // REMOVE
  return { given, stored, path: [], sender, outputs: new StoredOutputs(schema, stored, given, sender) }
}

/** The change of one key of an object. */
export function changeAt(change: Change<Doc>, key: string): Change {
  const { given, stored, others, path } = change
  return {
    ...change,
    given: own(given, key),
    stored: own(stored, key),
    others: others?.at(key),
    path: [...path, key],
  }
}

function hasType({ variants, wrappers }: Reading, type: string): boolean {
  return [...variants, ...wrappers].some((layer) => layer.kind === type)
}

function isInAnotherOption({ wrappers: [outer] }: Reading, key: string): boolean {
  return !!outer && variantsOf(outer, 'input').some((option) => Object.hasOwn(option.members, key))
}

/** The output for each key that was given. */
export async function parseGiven(reading: Reading, change: Change<Doc>): Promise<Doc> {
  const { given, stored, path, sender } = change
  const output: Doc = {}
  const isEntry = (key: string): boolean => !reading.variants.some((v) => Object.hasOwn(v.members, key))
  const isShown = (key: string): boolean => isEntry(key) && !sender.holdsHidden?.([...path, key].join('.'))
  let entries: Candidates | undefined
  for (const [i, key] of Object.keys(given).entries()) {
    if (sender.problems.length >= MOST_PROBLEMS) break
    if ((i + 1) % PARTS_BETWEEN_PAUSES === 0) await sender.pause?.()
    let part = changeAt(change, key)
    const problem = sender.strayKey(reading, path, key)
    if (!problem && reading.variants.some((variant) => childAt(variant, key))) {
      if (part.stored === undefined && isEntry(key) && !change.others) {
        entries ??= new Candidates(Object.keys(stored).flatMap((k) => (isShown(k) ? [stored[k]] : [])))
        part = { ...part, others: entries }
      }
      put(output, key, await parseChange(schemaAt(reading, key), part))
      continue
    }
    // A stored field that the schema lacks may come back unchanged. The write keeps a top-level one by itself.
    const copied = isInAnotherOption(reading, key) ? undefined : part.others?.find(part.given)
    const kept = [part.stored, copied].find((v) => v !== undefined && sender.same(v, part.given))
    if (kept === undefined && problem) sender.problems.push([part.path.join('.'), problem])
    else if (kept !== undefined && path.length > 0) put(output, key, kept)
  }
  return output
}

export async function parseObject(reading: Reading, change: Change<Doc>): Promise<unknown> {
  const { given, stored, path, sender } = change
  const before = sender.problems.length
  const output = await parseGiven(reading, change)
  const named = reading.variants.flatMap((variant) => Object.keys(namedMembersOf(variant)))
  await addOmitted(reading, named, output, path, sender.problems)
  if (sender.keepsUndeclared && !change.inArray) {
    for (const key of Object.keys(stored)) {
      const declared = reading.variants.some((variant) => childAt(variant, key))
      if (!declared && !Object.hasOwn(given, key)) put(output, key, stored[key])
    }
  }
  return sender.problems.length > before ? undefined : checkContainer(reading, output, change)
}

async function parseArray(reading: Reading, change: Change<unknown[]>): Promise<unknown> {
  const { given, stored, path, sender, outputs } = change
  const before = sender.problems.length
  const counterparts = hasType(reading, 'tuple') ? [] : counterpartsOf(given, stored)
  const siblings = new Candidates(stored)
  const output: unknown[] = []
  for (const [i, value] of given.entries()) {
    if (sender.problems.length >= MOST_PROBLEMS) break
    if ((i + 1) % PARTS_BETWEEN_PAUSES === 0) await sender.pause?.()
    const schema = schemaAt(reading, i)
    const { stored: counterpart, certain } = counterparts[i] ?? { stored: stored[i], certain: true }
    // An object may also have come from another array of the item.
    const roams = isDoc(value) && transforms(schema) && !sender.same(counterpart, value)
    const original = roams ? outputs.elementLike(schema, value) : undefined
    const others = certain
      ? change.others?.at(i)
      : roams
        ? outputs.elements
        : (change.others?.at(i) ?? siblings)
    const element = { given: value, stored: original ?? counterpart, others, path: [...path, String(i)] }
    output.push(await parseChange(schema, { ...change, ...element, inArray: true }))
  }
  return sender.problems.length > before ? undefined : checkContainer(reading, output, change)
}

/** Parses an object or an array part by part, if its output is made of the outputs of its parts. */
function parseParts(schema: Schema, change: Change): Promise<unknown> | undefined {
  const { given, stored, others } = change
  const readings = readingsOf(schema)
  // A new value is taken apart too, if its parts may be stored ones.
  const mayHoldStored = !!others?.values.length || transforms(schema)
  if (isDoc(given) && (isDoc(stored) || mayHoldStored)) {
    const after = narrowToObject(readings, given)
    const reading = sharedReading(isDoc(stored) ? narrowToObject(readings, stored) : after, after)
    return reading && parseObject(reading, { ...change, given, stored: isDoc(stored) ? stored : {} })
  }
  if (!Array.isArray(given) || !(Array.isArray(stored) || mayHoldStored)) return undefined
  const lists = narrowToArray(readings)
  const reading = sharedReading(lists, lists)
  const elements = Array.isArray(stored) ? stored : []
  if (!reading || (hasType(reading, 'tuple') && given.length !== elements.length)) return undefined
  return parseArray(reading, { ...change, given, stored: elements })
}

function takesAnything(schema: Schema): boolean {
  const isAny = (variant: Schema): boolean => ['any', 'unknown'].includes(variant.kind)
  return !transforms(schema) && variantsOf(schema, 'input').every(isAny)
}

/** A list of plain scalars that is valid as a whole gives the same whether or not its elements are traced. */
function isPlainList(schema: Schema, { given, stored, others }: Change): boolean {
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

/** Gives the schema's output for a new version of a stored value, or adds to the sender's problems. */
export async function parseChange(schema: Schema, change: Change): Promise<unknown> {
  const { given, stored, others, path, sender } = change
  const { problems } = sender
  if (given !== undefined && sender.same(stored, given)) {
    if (!sender.checksUnchanged) return stored
    return transforms(schema) ? (parseParts(schema, change) ?? stored) : parseWhole(schema, change)
  }
  // No schema says that a text here was a date or a bigint; only the value that it was copied from does.
  const original = others && takesAnything(schema) ? others.find(given) : undefined
  if (original !== undefined && sender.same(original, given)) return parseAt(schema, original, path, problems)
  const before = problems.length
  if (isPlainList(schema, change)) {
    const list = await parseAt(schema, given, path, [])
    if (list !== undefined) return list
  }
  const parts = parseParts(schema, change)
  if (!parts) return parseWhole(schema, change)
  const output = await parts
  // Zod decides about a faulty value that `.catch()` covers, unless a client has edited a stored one.
  const caught = (sender.outputs === 'accepted' || stored === undefined) && problems.length > before
  if (!caught || !readingsOf(schema).some((reading) => hasType(reading, 'catch'))) return output
  problems.length = before
  return parseWhole(schema, change)
}
