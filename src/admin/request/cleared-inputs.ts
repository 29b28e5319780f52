/** react-admin sends null for an input that was emptied. Where the schema takes no null, that means "no value". */

import { isAnything } from '../../schema/description.js'
import { type Doc, isDoc, own, put } from '../../schema/documents.js'
import type { Model } from '../../schema/model.js'
import { narrowToArray, narrowToObject, type Reading, readingsAt, readingsOf } from '../../schema/readings.js'
import { counterpartsOf } from '../../schema/round-trip/elements.js'
import { isShownAs } from '../../schema/round-trip/equality.js'

function takesNull({ variants, wrappers }: Reading): boolean {
  if (wrappers.some((wrapper) => wrapper.kind === 'nullable')) return true
  return variants.every((variant) => variant.values?.has(null) || isAnything(variant))
}

interface Place {
  readonly readings: readonly Reading[]
  readonly stored: unknown
  readonly path: readonly string[]
  readonly cleared: string[]
}

function inArray(given: readonly unknown[], { readings, stored, path, cleared }: Place): unknown[] {
  const lists = narrowToArray(readings)
  const counterparts = counterpartsOf(given, Array.isArray(stored) ? stored : [])
  return given.map((element, i) => {
    const before = counterparts[i]?.stored
    if (isShownAs(before, element)) return element
    return without(element, {
      readings: readingsAt(lists, i),
      stored: before,
      path: [...path, `${i}`],
      cleared,
    })
  })
}

function without(given: unknown, place: Place): unknown {
  if (Array.isArray(given)) return inArray(given, place)
  if (!isDoc(given)) return given
  const { cleared } = place
  const objects = narrowToObject(place.readings, given)
  const kept: Doc = {}
  for (const [key, value] of Object.entries(given)) {
    const readings = readingsAt(objects, key)
    const stored = isDoc(place.stored) ? own(place.stored, key) : undefined
    const path = [...place.path, key]
    // A transform may have stored a null that it would not take.
    const emptied = value === null && stored !== null && readings.length > 0 && !readings.some(takesNull)
    if (emptied) cleared.push(path.join('.'))
    else put(kept, key, without(value, { readings, stored, path, cleared }))
  }
  return kept
}

/** The body without those nulls, and their paths. */
export function withoutCleared(model: Model, body: Doc, stored?: Doc): { fields: Doc; cleared: string[] } {
  const cleared: string[] = []
  const fields = without(body, { readings: readingsOf(model.schema), stored, path: [], cleared }) as Doc
  return { fields, cleared }
}
