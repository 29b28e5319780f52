/** Adds to a write the catalogue's constant defaults, for a writer whose schema lacks their fields. */

import { isOption, keysAt, type PathStep } from '../../codec/path-steps.js'
import { fromStoredJson, toStoredJson } from '../../codec/tagged-json.js'
import { type Doc, own, put } from '../../schema/values/documents.js'
import type { StoredDefault } from '../format/catalogue.js'
import { hashField } from '../format/rows.js'

/** The value itself if it lacks nothing, and otherwise a copy. No object is created on the way to the field. */
function filled(value: unknown, [step, ...rest]: readonly PathStep[], text: string): unknown {
  if (step === undefined) return value === undefined ? fromStoredJson(text) : value
  if (isOption(value, step)) return filled(value, rest, text)
  let copy: Doc | undefined
  for (const key of keysAt(value, step).map(String)) {
    const part = own(value as Doc, key)
    const next = filled(part, rest, text)
    if (Object.is(next, part)) continue
    copy ??= (Array.isArray(value) ? [...value] : { ...(value as Doc) }) as Doc
    put(copy, key, next)
  }
  return copy ?? value
}

/** `set` lists the hash fields that are written, and their text. Returns both with the defaults that `item` lacks. */
export function withDefaults(
  item: Doc,
  set: readonly string[],
  defaults: readonly StoredDefault[],
): { item: Doc; set: readonly string[] } {
  let complete = item
  for (const { key, inside = [], text } of defaults) {
    if (text !== undefined) complete = filled(complete, [key, ...inside], text) as Doc
  }
  if (complete === item) return { item, set }
  const texts = new Map<string, string>()
  for (let i = 0; i < set.length; i += 2) texts.set(set[i] as string, set[i + 1] as string)
  for (const key of new Set(defaults.map(({ key }) => key))) {
    const value = own(complete, key)
    if (value !== own(item, key)) texts.set(hashField(key), toStoredJson(value, key))
  }
  return { item: complete, set: [...texts].flat() }
}
