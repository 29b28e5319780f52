/** A client's change to a stored item, with what it cannot see or write left as it was. */

import type { Problem } from '../errors.js'
import { mayBeOmitted } from '../schema/description.js'
import { type Doc, isDoc, put } from '../schema/documents.js'
import { resolvePath } from '../schema/fields.js'
import { undeclaredPaths } from '../schema/hidden.js'
import type { Model } from '../schema/model.js'
import { isWithin, parentOf, valueAt, withoutValue, withValue } from '../schema/object-paths.js'
import { doubtAbout } from '../schema/round-trip/copies.js'
import { isShownAs } from '../schema/round-trip/equality.js'
import type { Doubt } from '../schema/round-trip/sender.js'
import { checkSameId } from '../schema/validate.js'
import { parseAgainst, setByServer, systemProblems } from './fields.js'
import { clientSender } from './senders.js'

/** By path, the values that bounds leave no choice about. */
export type Pinned = ReadonlyMap<string, unknown>

export interface Edit {
  /** What came from the client. */
  readonly sent: Doc
  /** All the fields afterwards: the client's JSON, and stored values for the rest. */
  readonly next: Doc
  /** Every field that is left out gets its default, not only those that the edit removes. */
  readonly whole?: boolean
  /** Whether it applies depends on the stored values, as with a JSON Patch. */
  readonly conditional?: boolean
  /** Stored values that the edit itself has put in other places. */
  readonly moved?: Doubt | undefined
  /** Why it must not be written, to be said once the hooks have had their turn to refuse it. */
  readonly failure?: Error | undefined
}

/** Stands for a conditional edit that cannot be applied. */
export function failedEdit(current: Doc, failure: Error): Edit {
  return { sent: {}, next: current, conditional: true, failure }
}

/** An object that is left out can stay for the sake of these paths, unless it needs other fields too. */
function canHoldOnly(model: Model, holder: string, paths: readonly string[]): boolean {
  const resolved = resolvePath(model.schema, holder.split('.'))
  const isKept = (key: string): boolean => paths.some((path) => isWithin(path, `${holder}.${key}`))
  if (typeof resolved === 'string') return false
  return resolved.variants.some((variant) =>
    Object.entries(variant.members).every(([key, member]) => mayBeOmitted(member) || isKept(key)),
  )
}

/** Puts back the stored values that `given` lacks at the hidden, the read-only and some other paths. */
export function withKept(model: Model, given: Doc, current: Doc, others: Iterable<string> = []): Doc {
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

export function replacement(model: Model, body: Doc, current: Doc, pinned: Pinned): Edit {
  return { sent: body, next: withKept(model, body, current, pinned.keys()), whole: true }
}

function readOnlyProblems(model: Model, { sent, next }: Edit, current: Doc): Problem[] {
  const written = model.readOnly.filter((path) => {
    // To accept a hidden value when it is unchanged would confirm a guess.
    const unseen = model.hidden.flatMap((hidden) => {
      if (isWithin(hidden, path)) return hidden
      return isWithin(path, hidden) ? path : []
    })
    if (unseen.some((hidden) => valueAt(sent, hidden) !== undefined)) return true
    return path !== 'id' && !isShownAs(valueAt(current, path), valueAt(next, path))
  })
  return written.map((path) => setByServer(path, current))
}

/** Equals nothing that a client can send, and still shows that the object around it had a value there. */
const UNSEEN = Symbol('unseen')

function blinded(stored: unknown, sent: unknown): unknown {
  if (!isDoc(stored) || !isDoc(sent)) return UNSEEN
  const copy = { ...stored }
  for (const [key, value] of Object.entries(sent)) {
    if (Object.hasOwn(stored, key)) put(copy, key, blinded(stored[key], value))
  }
  return copy
}

/** A client has not read a hidden value, so what it sends there is input even if it equals what is stored. */
function baselineOf({ hidden }: Model, sent: Doc, current: Doc): Doc {
  return hidden.reduce((doc, path) => {
    const [stored, value] = [valueAt(doc, path), valueAt(sent, path)]
    return stored === undefined || value === undefined ? doc : withValue(doc, path, blinded(stored, value))
  }, current)
}

/** Puts back what the client could not touch. Where the value around it was parsed as a whole, it was changed too. */
function restored(
  model: Model,
  output: Doc,
  { sent, next }: Edit,
  current: Doc,
  undeclared: readonly string[],
): Doc {
  const unsent = model.hidden.filter((path) => valueAt(sent, path) === undefined)
  const carried = [...unsent, ...model.readOnly].filter(
    (path) =>
      valueAt(output, path) !== undefined &&
      valueAt(next, path) !== undefined &&
      valueAt(current, path) !== undefined,
  )
  const housed = undeclared.filter((path) => isDoc(valueAt(output, parentOf(path))))
  return [...carried, ...housed].reduce((doc, path) => withValue(doc, path, valueAt(current, path)), output)
}

/** The schema's output for each field. The rules for the item as a whole are still to run. */
export async function editedFields(model: Model, edit: Edit, current: Doc): Promise<Doc> {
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
  const sender = clientSender(model, problems, edit.moved ?? doubtAbout(sent, current))
  const output = await parseAgainst(model, given, baselineOf(model, sent, known), expected, sender)
  return restored(model, output, edit, current, undeclared)
}
