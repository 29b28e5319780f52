/** Writes items as NDJSON. */
import { toWire } from '../../codec/wire.js'
import type { Doc } from '../../schema/values/documents.js'
import { valueAt, withValue } from '../../schema/values/object-paths.js'
import { inPieces } from './pieces.js'

function only(item: Doc, paths: readonly string[]): Doc {
  return paths.reduce((part: Doc, path) => {
    const value = valueAt(item, path)
    return value === undefined ? part : withValue(part, path, value)
  }, {})
}

/** Writes one item to a line, as the REST API's JSON: whole, or with only the given paths. */
export function ndjsonOf(items: AsyncIterable<Doc>, paths?: readonly string[]): AsyncGenerator<string, void> {
  return inPieces(items, (item) => `${toWire(paths ? only(item, paths) : item)}\n`)
}
