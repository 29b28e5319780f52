/**
 * The rule for an item that was read and is written back, by any route. A read gives the schema's output, so
 * parsing it again would hash a hash. Therefore, at any depth:
 *
 * - a value that comes back as it is stored is kept;
 * - a value that has changed is input for the schema;
 * - a value that could be either is refused, if the two would be stored differently.
 */
import type { Problem } from '../../errors.js'
import { type Doc, isDoc, own, put } from '../documents.js'
import {
  narrowToArray,
  narrowToObject,
  partOf,
  type Reading,
  readingsOf,
  sharedReading,
} from '../readings.js'
import { transforms } from '../transforms.js'
import { MOST_PROBLEMS, type Path, parseAt } from '../validate.js'
import { definitionOf, type Schema, shapeOf, variantsOf } from '../zod-nodes.js'
import { ambiguities, type Difference, partAt } from './ambiguity.js'
import { Candidates } from './candidates.js'
import { addOmitted, checkContainer, declaredKeys, schemaAt } from './containers.js'
import { counterpartsOf } from './elements.js'
import { type Equality, isShownAs } from './equality.js'
import { isOnlyOutput, throughCodec } from './outputs.js'
import { withUndeclared } from './undeclared.js'

/** Values that may be stored output although the stored item does not hold them there. */
export interface Doubt {
  covers(value: unknown): boolean
  /** Why, and what to do about it. */
  readonly message: string
}

/** What differs between those who write an item back: code, an HTTP client, a hook. */
export interface Sender {
  readonly problems: Problem[]
  readonly same: Equality
  /** Turns a changed value into what the schema takes. It may add to `problems`. */
  toInput(readings: readonly Reading[], value: unknown, path: Path): unknown
  /** Why a new key that the schema lacks is refused. Without a reason it is dropped. */
  strayKey(reading: Reading, path: Path, key: string): string | undefined
  /** Whether a changed value may be given as output: if it is not valid input, or for preference. */
  readonly outputs?: 'accepted' | 'preferred' | undefined
  /** A nested field that the schema lacks stays even if it is left out. */
  readonly keepsUndeclared?: boolean | undefined
  readonly doubt?: Doubt | undefined
  /** True for a path where nothing is ambiguous: the sender cannot have read it, or cannot change it. */
  isExempt?(path: string): boolean
  /** True for a value that no answer may depend on. */
  holdsHidden?(path: string): boolean
}

export interface Change<T = unknown> {
  readonly given: T
  readonly stored: T
  /** Set inside an element or a record's entry that may be a copy of another. */
  readonly others?: Candidates | undefined
  readonly inArray?: boolean | undefined
  readonly path: Path
  readonly sender: Sender
}

const FROM_ANOTHER_ELEMENT =
  'equals a stored value of another element, so it may be output that the schema would transform again; ' +
  'give the input for it, or add, remove and move elements in one write and change their values in the next'
const PARSED_AS_A_WHOLE =
  'equals the stored value, which the schema would transform again along with the changed value around it; ' +
  'give the input for it'

function hasType({ variants, wrappers }: Reading, type: string): boolean {
  return [...variants, ...wrappers].some((layer) => definitionOf(layer).type === type)
}

/** The output for each key that was given. */
export async function parseGiven(reading: Reading, change: Change<Doc>): Promise<Doc> {
  const { given, stored, path, sender } = change
  const output: Doc = {}
  const isEntry = (key: string): boolean => !reading.variants.some((v) => Object.hasOwn(shapeOf(v), key))
  const isShown = (key: string): boolean => isEntry(key) && !sender.holdsHidden?.([...path, key].join('.'))
  let entries: Candidates | undefined
  for (const [key, value] of Object.entries(given)) {
    if (sender.problems.length >= MOST_PROBLEMS) break
    const part = { ...change, given: value, stored: own(stored, key), path: [...path, key] }
    part.others = change.others?.at(key)
    const problem = sender.strayKey(reading, path, key)
    if (!problem && reading.variants.some((variant) => partOf(variant, key))) {
      if (part.stored === undefined && isEntry(key) && !change.others) {
        entries ??= new Candidates(Object.keys(stored).flatMap((k) => (isShown(k) ? [stored[k]] : [])))
        part.others = entries
      }
      put(output, key, await parseChange(schemaAt(reading, key), part))
      continue
    }
    // A stored field that the schema lacks may come back unchanged. The write keeps a top-level one by itself.
    const kept = [part.stored, part.others?.find(value)].find((v) => v !== undefined && sender.same(v, value))
    if (kept === undefined && problem) sender.problems.push([part.path.join('.'), problem])
    else if (kept !== undefined && path.length > 0) put(output, key, kept)
  }
  return output
}

export async function parseObject(reading: Reading, change: Change<Doc>): Promise<unknown> {
  const { given, stored, path, sender } = change
  const before = sender.problems.length
  const output = await parseGiven(reading, change)
  await addOmitted(reading, reading.variants.flatMap(declaredKeys), output, path, sender.problems)
  if (sender.keepsUndeclared && !change.inArray) {
    for (const key of Object.keys(stored)) {
      const declared = reading.variants.some((variant) => partOf(variant, key))
      if (!declared && !Object.hasOwn(given, key)) put(output, key, stored[key])
    }
  }
  return sender.problems.length > before ? undefined : checkContainer(reading, output, path, sender.problems)
}

async function parseArray(reading: Reading, change: Change<unknown[]>): Promise<unknown> {
  const { given, stored, path, sender } = change
  const before = sender.problems.length
  const tuple = hasType(reading, 'tuple')
  const counterparts = tuple ? [] : counterpartsOf(given, stored)
  const siblings = new Candidates(stored)
  const output: unknown[] = []
  for (const [i, value] of given.entries()) {
    if (sender.problems.length >= MOST_PROBLEMS) break
    const counterpart = counterparts[i] ?? { stored: stored[i], certain: true }
    const others = change.others?.at(i) ?? (counterpart.certain ? undefined : siblings)
    const element = { given: value, stored: counterpart.stored, others, path: [...path, String(i)], sender }
    output.push(await parseChange(schemaAt(reading, i), { ...element, inArray: true }))
  }
  return sender.problems.length > before ? undefined : checkContainer(reading, output, path, sender.problems)
}

async function refuseAmbiguous(
  schema: Schema,
  change: Change,
  input: unknown,
  output: unknown,
): Promise<void> {
  const { stored, others, path, sender } = change
  const here = new Candidates([stored])
  const reasonFor = ({ steps }: Pick<Difference, 'steps'>): string | undefined => {
    const value = partAt(input, steps)
    const holds = (candidates: Candidates): boolean =>
      steps.reduce((below, step) => below.at(step), candidates).find(value) !== undefined
    if (sender.isExempt?.([...path, ...steps].join('.'))) return undefined
    // As when a write is repeated: the input gives just what is stored.
    if (isShownAs(partAt(stored, steps), partAt(output, steps))) return undefined
    if (steps.length > 0 && holds(here)) return PARSED_AS_A_WHOLE
    if (sender.doubt?.covers(value)) return sender.doubt.message
    return others && holds(others) ? FROM_ANOTHER_ELEMENT : undefined
  }
  const found = await ambiguities(schema, input, output, (place) => reasonFor(place) !== undefined)
  for (const steps of found.slice(0, MOST_PROBLEMS)) {
    sender.problems.push([[...path, ...steps].join('.'), reasonFor({ steps }) as string])
  }
}

/** Parses a changed value in one piece: a scalar, or one whose parts the schema does not take one by one. */
async function parseWhole(schema: Schema, change: Change): Promise<unknown> {
  const { given, stored, others, path, sender } = change
  const { problems, outputs } = sender
  if (outputs === 'preferred' && transforms(schema)) {
    const output = await throughCodec(schema, given)
    if (output !== undefined) return output
    if (await isOnlyOutput(schema, given, stored ?? others?.values[0])) return given
  }
  const before = problems.length
  const input = sender.toInput(readingsOf(schema), given, path)
  if (problems.length > before) return undefined
  const output = await parseAt(schema, input, path, problems)
  if (problems.length > before) {
    const decoded = outputs === 'accepted' ? await throughCodec(schema, given) : undefined
    if (decoded !== undefined) problems.length = before
    return decoded
  }
  if (transforms(schema)) await refuseAmbiguous(schema, change, input, output)
  return withUndeclared([schema], input, output, others ?? new Candidates([stored]))
}

function takesAnything(schema: Schema): boolean {
  const isAny = (variant: Schema): boolean => ['any', 'unknown'].includes(definitionOf(variant).type)
  return !transforms(schema) && variantsOf(schema, 'input').every(isAny)
}

/** Parses an object or an array part by part, if its output is made of the outputs of its parts. */
function parseParts(schema: Schema, change: Change): Promise<unknown> | undefined {
  const { given, stored, others, sender } = change
  const readings = readingsOf(schema)
  // A new value is taken apart too, if its parts may be stored ones.
  const mayHoldStored = !!others?.values.length || (!!(sender.doubt ?? sender.outputs) && transforms(schema))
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

/** Gives the schema's output for a new version of a stored value, or adds to the sender's problems. */
export async function parseChange(schema: Schema, change: Change): Promise<unknown> {
  const { given, stored, others, sender } = change
  if (given !== undefined && sender.same(stored, given)) return stored
  // No schema says that a text here was a date or a bigint; only the value that it was copied from does.
  const original = others && takesAnything(schema) ? others.find(given) : undefined
  if (original !== undefined && sender.same(original, given))
    return parseAt(schema, original, change.path, sender.problems)
  const before = sender.problems.length
  const parts = parseParts(schema, change)
  if (!parts) return parseWhole(schema, change)
  const output = await parts
  const caught =
    sender.outputs === 'accepted' && readingsOf(schema).some((reading) => hasType(reading, 'catch'))
  if (!caught || sender.problems.length === before) return output
  // Code expects `.catch()` to do for an object what it does in zod.
  sender.problems.length = before
  return parseWhole(schema, change)
}
