/** Parses a client's change to a stored item. Hidden and read-only values stay as they were. */
import type { Problem } from '../errors.js'
import { mayBeOmitted } from '../schema/description.js'
import { resolvePath } from '../schema/model/fields.js'
import { undeclaredPaths } from '../schema/model/hidden.js'
import type { Model } from '../schema/model/model.js'
import { checkSameId } from '../schema/validate.js'
import { type Doc, isDoc, put } from '../schema/values/documents.js'
import { isWithin, parentOf, valueAt, withoutValue, withValue } from '../schema/values/object-paths.js'
import { clientSource, parseAgainst, setByServer, systemProblems } from './json-items.js'
import { isSameAsJson } from './round-trip/equality.js'
import { possibleOutputsIn } from './round-trip/item-copies.js'
import type { PossibleOutputs } from './round-trip/write-source.js'

/** The values that a scope or a parent fixes, by path. */
export type PinnedValues = ReadonlyMap<string, unknown>

export interface ClientEdit {
  /** What the client sent. */
  readonly sent: Doc
  /** All the fields after the edit: the client's JSON, and the stored values for the rest. */
  readonly next: Doc
  /** Every missing field gets its default, not only the fields that the edit removes. */
  readonly whole?: boolean
  /** The edit applies only to certain stored values, as a JSON Patch does. */
  readonly conditional?: boolean
  /** The stored values that the edit itself has moved or copied. */
  readonly moved?: PossibleOutputs | undefined
  /** Why the edit must not be written. It is thrown only after the hooks have had the chance to refuse the write. */
  readonly failure?: Error | undefined
}

/** Returns a placeholder for a conditional edit that cannot be applied. */
export function failedEdit(current: Doc, failure: Error): ClientEdit {
  return { sent: {}, next: current, conditional: true, failure }
}

/** True if the object at `holder` is valid with only these paths, so that it can stay when the client leaves it out. */
function canHoldOnly(model: Model, holder: string, paths: readonly string[]): boolean {
  const resolved = resolvePath(model.schema, holder.split('.'))
  const isKept = (key: string): boolean => paths.some((path) => isWithin(path, `${holder}.${key}`))
  if (typeof resolved === 'string') return false
  return resolved.variants.some((variant) =>
    Object.entries(variant.members).every(([key, member]) => mayBeOmitted(member) || isKept(key)),
  )
}

/** Puts back the stored values that `given` lacks at the hidden paths, the read-only paths and `others`. */
export function withProtectedValues(
  model: Model,
  given: Doc,
  current: Doc,
  others: Iterable<string> = [],
): Doc {
  const paths = [...model.hidden, ...model.readOnly, ...others].sort((a, b) => a.length - b.length)
  const hasRoom = (holder: string): boolean =>
    holder === '' ||
    valueAt(given, holder) !== undefined ||
    (canHoldOnly(model, holder, paths) && hasRoom(parentOf(holder)))
  return paths.reduce((doc, path) => {
    const value = valueAt(current, path)
    const leftOut = value !== undefined && valueAt(doc, path) === undefined
    return leftOut && hasRoom(parentOf(path)) ? withValue(doc, path, value) : doc
  }, given)
}

export function replacementEdit(model: Model, body: Doc, current: Doc, pinned: PinnedValues): ClientEdit {
  return { sent: body, next: withProtectedValues(model, body, current, pinned.keys()), whole: true }
}

function readOnlyProblems(model: Model, { sent, next }: ClientEdit, current: Doc): Problem[] {
  const written = model.readOnly.filter((path) => {
    // Accepting a hidden value because it is unchanged would confirm a guess.
    const unseen = model.hidden.flatMap((hidden) => {
      if (isWithin(hidden, path)) return hidden
      return isWithin(path, hidden) ? path : []
    })
    if (unseen.some((hidden) => valueAt(sent, hidden) !== undefined)) return true
    return path !== 'id' && !isSameAsJson(valueAt(current, path), valueAt(next, path))
  })
  return written.map((path) => setByServer(path, current))
}

/** Stands in for a hidden value. It equals nothing that a client can send, but shows that a value was there. */
const UNSEEN = Symbol('unseen')

function maskHidden(stored: unknown, sent: unknown): unknown {
  if (!isDoc(stored) || !isDoc(sent)) return UNSEEN
  const copy = { ...stored }
  for (const [key, value] of Object.entries(sent)) {
    if (Object.hasOwn(stored, key)) put(copy, key, maskHidden(stored[key], value))
  }
  return copy
}

/** A client has not read the hidden values. What it sends there is input, even if that equals the stored value. */
function baselineOf({ hidden }: Model, sent: Doc, current: Doc): Doc {
  return hidden.reduce((doc, path) => {
    const [stored, value] = [valueAt(doc, path), valueAt(sent, path)]
    return stored === undefined || value === undefined ? doc : withValue(doc, path, maskHidden(stored, value))
  }, current)
}

/** Puts back the values that the client could not touch. Parsing the value around one as a whole has changed it. */
function restoreProtected(
  model: Model,
  output: Doc,
  { sent, next }: ClientEdit,
  current: Doc,
  undeclared: readonly string[],
): Doc {
  const unsent = model.hidden.filter((path) => valueAt(sent, path) === undefined)
  const isInAll = (path: string): boolean =>
    [output, next, current].every((doc) => valueAt(doc, path) !== undefined)
  const carried = [...unsent, ...model.readOnly].filter(isInAll)
  const housed = undeclared.filter((path) => isDoc(valueAt(output, parentOf(path))))
  return [...carried, ...housed].reduce((doc, path) => withValue(doc, path, valueAt(current, path)), output)
}

/** Returns the schema's output for each field. The caller must still run `checkWholeItem`. */
export async function parseClientEdit(model: Model, edit: ClientEdit, current: Doc): Promise<Doc> {
  const { sent, next, whole } = edit
  checkSameId(sent, current.id as string)
  const undeclared = undeclaredPaths(model, current)
  const given = undeclared.filter((path) => valueAt(sent, path) === undefined).reduce(withoutValue, next)
  const known = undeclared.reduce(withoutValue, current)
  const problems = [
    ...systemProblems(sent, current),
    ...readOnlyProblems(model, { sent, next: given }, known),
  ]
  const expected = whole ? model.keys : Object.keys(current)
  const source = clientSource(model, problems, edit.moved ?? possibleOutputsIn(sent, current))
  const output = await parseAgainst(model, given, baselineOf(model, sent, known), expected, source)
  return restoreProtected(model, output, edit, current, undeclared)
}
