/** Lays a row over the item that it updates. What the row does not name stays, at any depth. */

import { type Doc, isDoc, own, put } from '../../schema/documents.js'
import type { Model } from '../../schema/model.js'
import { continuedReading, type Reading, readingsAt, readingsOf } from '../../schema/readings.js'
import { withoutSystemKeys } from '../../schema/validate.js'
import type { Named } from '../../transfer/formats/reading/options.js'

function objectOver(reading: Reading, stored: Doc, given: Doc, named: Named): Doc {
  const doc = { ...given }
  const gathers = named.some((path) => path.length === 0)
  for (const [key, old] of Object.entries(stored)) {
    const below = named.filter((path) => path[0] === key).map((path) => path.slice(1))
    const value = own(given, key)
    if (value === undefined && below.length === 0) {
      const gathered = gathers && !reading.variants.some((variant) => Object.hasOwn(variant.members, key))
      if (!gathered) put(doc, key, old)
    } else if (isDoc(old)) {
      const merged = partsOver(readingsAt([reading], key), old, value, below)
      if (merged) put(doc, key, merged)
    }
  }
  return doc
}

/** Undefined where the row's value, or its lack of one, stands for the whole. */
function partsOver(readings: readonly Reading[], stored: Doc, value: unknown, named: Named): Doc | undefined {
  const parts = named.filter((path) => path.length > 0)
  const [inParts, asWhole] = [parts.length > 0, parts.length < named.length]
  if (isDoc(value) ? asWhole && !inParts : asWhole || !inParts) return undefined
  const given = isDoc(value) ? value : {}
  const reading = continuedReading(readings, stored, given)
  if (!reading) return undefined
  // The keys of a record are data, so one that is written out is meant as it stands.
  if (!inParts && reading.variants.some((variant) => variant.kind !== 'object')) return undefined
  const doc = objectOver(reading, stored, given, parts)
  return isDoc(value) || Object.keys(doc).some((key) => readingsAt([reading], key).length > 0)
    ? doc
    : undefined
}

export function rowOver(model: Model, current: Doc, data: Doc, named: Named): Doc {
  return objectOver(readingsOf(model.schema)[0] as Reading, withoutSystemKeys(current), data, named)
}
