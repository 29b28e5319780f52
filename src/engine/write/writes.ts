/** Builds the writes of a request to lua/write.lua, which says what each of their fields means. */

import { isOption, keysAt, type PathStep } from '../../codec/path-steps.js'
import { fromStoredJson, toStoredJson } from '../../codec/tagged-json.js'
import { LIMITS } from '../../limits.js'
import { type Doc, own, put } from '../../schema/values/documents.js'
import type { CatalogueView } from '../catalogue-view.js'
import type { PatchMutation, PutMutation, StoredItem } from '../engine.js'
import type { IncomingReference, StoredDefault } from '../format/catalogue.js'
import { type IndexEntries, indexEntriesOf, indexNumbersOf } from '../format/index-entries.js'
import type { Index } from '../format/indexes.js'
import { hashField } from '../format/rows.js'
import type { HashFields } from './encode.js'

export interface ScriptWrite extends Partial<IndexEntries> {
  readonly id: string
  readonly resource?: string
  readonly fresh?: boolean | undefined
  readonly match?: string | undefined
  readonly witness?: boolean
  readonly remove?: boolean
  readonly alone?: boolean
  readonly set?: readonly string[]
  readonly unset?: readonly string[] | undefined
  readonly whole?: boolean | undefined
  readonly anew?: boolean | undefined
  readonly most?: number | undefined
  readonly etag?: string
  readonly created?: string
  readonly updated?: string
  readonly ttl?: number | undefined
  readonly deadline?: string | undefined
  readonly backdated?: boolean | undefined
  readonly only?: Record<string, true>
  readonly emptying?: readonly SetNullTask['target'][]
  readonly turn?: { readonly token: string; readonly length: number }
}

/** An item whose `setNull` reference must be taken out before its target, [resource, id], can go. */
export interface SetNullTask {
  readonly link: IncomingReference
  readonly id: string
  readonly target: readonly [string, string]
}

/** Why nothing was written. */
export interface ScriptRefusal {
  readonly refused?:
    | ('exists' | 'missing' | 'changed' | 'earlier')
    | ('large' | 'crowded' | 'taken' | 'damaged' | 'dangling' | 'referenced' | 'building')
    | ('due' | 'busy' | 'turn' | 'needs' | 'long' | 'lapsed')
  readonly resource?: string
  readonly id?: string
  /** For `taken` and `dangling`. */
  readonly index?: string
  /** For `taken`: the item that has the value. */
  readonly holder?: string
  /** For `damaged`. */
  readonly key?: string
  /** For `referenced` and `building`. */
  readonly link?: IncomingReference
  readonly needs?: readonly SetNullTask[]
}

export interface WriteReply extends ScriptRefusal {
  readonly skipped?: readonly string[]
}

function timeOf(date: unknown): string {
  return String((date as Date).getTime())
}

/** The indices whose entries change when these fields do. */
export function indexesTouched(keys: readonly string[], indexes: readonly Index[]): Index[] {
  const changes = (key: string | undefined): boolean => key === 'updated' || keys.includes(key as string)
  return indexes.filter(({ paths }) => paths.some(({ segments }) => changes(segments[0])))
}

export interface ItemForWrite extends StoredItem {
  /** The item's fields that stored indices read and the schema lacks, and the keys that were asked for. */
  readonly undeclared: Doc | null
  readonly undeclaredKeys: readonly string[]
}

/** Whether a patch of `keys` has every value that the indices which it touches read. */
export function canPatch(
  view: CatalogueView,
  keys: readonly string[],
  stored: ItemForWrite | undefined,
  touched = indexesTouched(keys, view.catalogue.indexes),
): boolean {
  if (stored?.undeclaredKeys === view.undeclaredKeys) return true
  const known = stored ? [...view.model.keys, ...stored.undeclaredKeys] : keys
  const isKnown = (key: string): boolean => key === 'id' || key === 'updated' || known.includes(key)
  return touched.every(({ paths }) => paths.every(({ segments }) => isKnown(segments[0] as string)))
}

export function putWrite(
  { catalogue, undeclaredDefaults }: CatalogueView,
  mutation: PutMutation,
): ScriptWrite {
  const { id, item, etag, ttl, expiresAt, backdated, recreated } = mutation
  const defaults = mutation.withoutDefaults ? [] : undeclaredDefaults
  const { item: indexed, set } = withDefaults(item, (mutation.fields as HashFields).set, defaults)
  const { entries, scores, targets } = indexEntriesOf(indexed, catalogue.indexes)
  const [created, updated] = [timeOf(item.created), timeOf(item.updated)]
  const fresh = etag === null
  const whole = !fresh || created !== updated || undefined
  // One literal with every key. V8 copies an object slowly when a spread adds keys, which slows an import by a tenth.
  return {
    id,
    set,
    etag: item._etag as string,
    updated,
    entries,
    scores,
    targets,
    ttl,
    fresh,
    whole,
    created: whole && created,
    match: etag ?? undefined,
    deadline: expiresAt ? String(expiresAt) : undefined,
    backdated: backdated || undefined,
    anew: recreated || undefined,
  }
}

/**
 * `item` is the result, with at least what the `touched` indices read. `defaults` are added inside the written fields.
 */
export function patchWrite(
  { id, item, fields, etag, ttl }: Omit<PatchMutation, 'op'>,
  touched: readonly Index[],
  defaults: readonly StoredDefault[] = [],
): ScriptWrite {
  const { data, removed, set: texts } = fields as HashFields
  const inside = defaults.filter(({ key }) => Object.hasOwn(data, key))
  const { item: indexed, set } = withDefaults(item, texts, inside)
  const { entries, scores, targets } = indexEntriesOf(indexed, touched)
  return {
    id,
    match: etag,
    set,
    unset: removed.length > 0 ? removed.map(hashField) : undefined,
    most: LIMITS.itemBytes,
    etag: item._etag as string,
    updated: timeOf(item.updated),
    ttl,
    only: indexNumbersOf(touched),
    entries,
    scores,
    targets,
  }
}

/** Brings an item's entries in some indices up to date, and changes nothing that a reader sees. */
export function indexWrite(item: Doc, indexes: readonly Index[]): ScriptWrite {
  const [id, match] = [item.id, item._etag] as [string, string]
  return { id, match, only: indexNumbersOf(indexes), ...indexEntriesOf(item, indexes) }
}

/** The value itself if it lacks nothing, and otherwise a copy. No object is created on the way to the field. */
function withDefaultAt(value: unknown, [step, ...rest]: readonly PathStep[], text: string): unknown {
  if (step === undefined) return value === undefined ? fromStoredJson(text) : value
  if (isOption(value, step)) return withDefaultAt(value, rest, text)
  let copy: Doc | undefined
  for (const key of keysAt(value, step).map(String)) {
    const part = own(value as Doc, key)
    const next = withDefaultAt(part, rest, text)
    if (Object.is(next, part)) continue
    copy ??= (Array.isArray(value) ? [...value] : { ...(value as Doc) }) as Doc
    put(copy, key, next)
  }
  return copy ?? value
}

/**
 * Adds the catalogue's constant defaults to a write, for a writer whose schema lacks their fields. `set` lists the hash
 * fields that are written, and their text.
 */
function withDefaults(
  item: Doc,
  set: readonly string[],
  defaults: readonly StoredDefault[],
): { item: Doc; set: readonly string[] } {
  let complete = item
  for (const { key, inside = [], text } of defaults) {
    if (text !== undefined) complete = withDefaultAt(complete, [key, ...inside], text) as Doc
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
