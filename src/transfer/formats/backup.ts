/**
 * The lines of a backup. An item is its JSON as the REST API spells it, with two more keys:
 *
 * - `$expires`: its deadline, or null. It also marks the line as a whole item.
 * - `$tagged`: the fields that the schema could not read back from that spelling. They are spelt as in Redis.
 *
 * A field whose name begins with `$` gains another. Each of the item's files follows it: a line
 * `{ $file, size, contentType }`, then lines `{ $bytes }` in base 64. This is stored format.
 */

import { OutputTypes } from '../../codec/revive.js'
import { toStoredJson, untag } from '../../codec/tagged-json.js'
import { toWire } from '../../codec/wire.js'
import { EXPIRES_AT, type ExpiringDoc } from '../../engine/engine.js'
import { memoize } from '../../schema/memoize.js'
import type { Model } from '../../schema/model/model.js'
import { type Doc, put } from '../../schema/values/documents.js'

const exactTypesOf = memoize((model: Model) => OutputTypes.of(model, { exact: true }))

/** For a row that is not a line of a backup. Its strings are read as REST reads them. */
export const rowTypesOf: (model: Model) => OutputTypes = memoize((model) =>
  OutputTypes.of(model, { exact: false }),
)

export function itemLine(model: Model, item: ExpiringDoc): string {
  const types = exactTypesOf(model)
  const keys = Object.keys(item)
  const tagged = keys.filter((key) => !types.member(key).restores(item[key]))
  const deadline = item[EXPIRES_AT]
  const expires = `"$expires":${deadline === undefined ? null : `"${new Date(deadline).toISOString()}"`}}`
  if (tagged.length === 0 && !keys.some((key) => key.startsWith('$')))
    return `${toWire(item).slice(0, -1)},${expires}`
  const members = keys.map((key) => {
    const text = tagged.includes(key) ? toStoredJson(item[key], key) : toWire(item[key])
    return `${JSON.stringify(key.startsWith('$') ? `$${key}` : key)}:${text}`
  })
  return `{${members},"$tagged":${JSON.stringify(tagged)},${expires}`
}

export function fileLine(name: string, size: number | null, contentType: string): string {
  return JSON.stringify({ $file: name, size, contentType })
}

export function bytesLine({ buffer, byteOffset, length }: Uint8Array): string {
  return `{"$bytes":"${Buffer.from(buffer, byteOffset, length).toString('base64')}"}`
}

export function isBackupLine(line: Doc): boolean {
  return Object.hasOwn(line, '$expires')
}

/** Returns the item in a parsed line. The line may lack our two keys, as a response of the REST API does. */
export function itemOfLine(model: Model, line: Doc): Doc {
  const whole = isBackupLine(line)
  const types = whole ? exactTypesOf(model) : rowTypesOf(model)
  const tagged = whole && Array.isArray(line.$tagged) ? line.$tagged : []
  const item: Doc = {}
  for (const spelt of Object.keys(line)) {
    if (whole && (spelt === '$expires' || spelt === '$tagged')) continue
    const key = whole && spelt.startsWith('$$') ? spelt.slice(1) : spelt
    put(item, key, tagged.includes(key) ? untag(line[spelt]) : types.member(key).revive(line[spelt]))
  }
  return item
}
