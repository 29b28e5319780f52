/** What a write may be made to depend on. */

import type { Table } from '../engine/table.js'
import type { Part } from '../engine/write/send.js'
import { errorAt } from '../errors.js'
import { type Doc, kindOf } from '../schema/documents.js'
import { lifeOf } from '../schema/lives.js'
import { checkOptions } from '../schema/names.js'

export interface Abortable {
  /** An abort fails the call with `timeout`. A write that was already sent may still land. */
  signal?: AbortSignal | undefined
}

/** Another item, which must still be as it was read when the write lands. */
export interface ItemVersion {
  readonly resource: string
  readonly id: string
  readonly etag: string
}

export interface Conditions {
  readonly ifMatch?: string | undefined
  readonly upsert?: boolean | undefined
  readonly signal?: AbortSignal | undefined
  /** False lets a batch land partition by partition. */
  readonly atomic?: boolean | undefined
  /** Milliseconds to the item's new deadline, or 0 for none. */
  readonly ttl?: number | undefined
  /** Sees the item as it is, or null, and forbids the write by throwing. */
  readonly guard?: ((current: Doc | null) => void | Promise<void>) | undefined
  /** Sees the items as they would be stored, and forbids the write by throwing. */
  readonly accept?: ((next: Doc[], current: Doc | null) => Promise<ItemVersion[] | undefined>) | undefined
}

export function witnessParts({ space }: Table, witnesses: readonly ItemVersion[] = []): Part[] {
  return witnesses.map(({ resource, id, etag }) => ({
    table: space.table(resource),
    writes: [{ id, match: etag, witness: true }],
  }))
}

/** Beside `signal`, which every call takes. */
const OPTIONS: Partial<Record<string, readonly string[]>> = {
  insert: ['ttl'],
  insertMany: ['ttl', 'atomic'],
  update: ['ifMatch', 'ttl'],
  replace: ['ifMatch', 'upsert', 'ttl'],
  delete: ['ifMatch'],
  watch: ['after', 'filter'],
  check: ['repair'],
  'files.write': ['contentType'],
  'files.read': ['start', 'end', 'follow'],
}

const TYPES: Partial<Record<string, string>> = {
  ifMatch: 'string',
  upsert: 'boolean',
  atomic: 'boolean',
  repair: 'boolean',
  contentType: 'string',
  follow: 'boolean',
}

/** A call in a transaction only changes a draft, which is nothing to abort. */
export function draftConditionsOf(call: string, options: unknown): Conditions {
  const conditions = conditionsOf(call, options)
  if (!conditions.signal) return conditions
  throw errorAt('invalid_query', 'signal', 'aborts a transaction as a whole; pass it to store.transaction')
}

/** Checks the options that a user gave to a call. */
export function conditionsOf(call: string, options: unknown): Conditions & { readonly repair?: boolean } {
  // A number is the index that `ids.map(handler.get)` passes.
  if (options === undefined || (typeof options === 'number' && (call === 'insert' || call === 'get')))
    return {}
  checkOptions('invalid_query', call, options, [...(OPTIONS[call] ?? []), 'signal'])
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined || !TYPES[name] || typeof value === TYPES[name]) continue
    throw errorAt('invalid_query', name, `must be a ${TYPES[name]}, not ${kindOf(value)}`)
  }
  const { ifMatch, ttl, signal } = options
  if (signal !== undefined && !(signal instanceof AbortSignal)) {
    throw errorAt('invalid_query', 'signal', `must be an AbortSignal, not ${kindOf(signal)}`)
  }
  const life = ttl === undefined ? undefined : ttl === null ? 0 : lifeOf(ttl, 'invalid_query')
  return { ...options, ifMatch: (ifMatch as string | undefined)?.toWellFormed(), ttl: life }
}
