/** The options that a call takes as its last argument. */

import type { ItemVersion } from '../engine/engine.js'
import { errorAt } from '../errors.js'
import { ttlToMs } from '../schema/model/model.js'
import { checkOptions } from '../schema/names.js'
import { type Doc, kindOf } from '../schema/values/documents.js'

export interface Abortable {
  /** An abort fails the call with `timeout`. A write that was already sent may still land. */
  signal?: AbortSignal | undefined
}

export interface WriteOptions {
  readonly ifMatch?: string | undefined
  readonly upsert?: boolean | undefined
  readonly signal?: AbortSignal | undefined
  /** False lets a batch land partition by partition. */
  readonly atomic?: boolean | undefined
  /** Milliseconds until the item expires, or 0 for never. */
  readonly ttl?: number | undefined
  /** Sees the item as it is, or null, and forbids the write by throwing. */
  readonly guard?: ((current: Doc | null) => void | Promise<void>) | undefined
  /**
   * Sees the items as they would be stored, and forbids the write by throwing. It may name items that must not change.
   */
  readonly accept?: ((next: Doc[], current: Doc | null) => Promise<ItemVersion[] | undefined>) | undefined
}

/** The options of each call, besides `signal`, which every call takes. */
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

/** A call in a transaction sends no write, so it cannot be aborted by itself. */
export function parseTransactionCallOptions(call: string, options: unknown): WriteOptions {
  const parsed = parseCallOptions(call, options)
  if (!parsed.signal) return parsed
  throw errorAt('invalid_query', 'signal', 'aborts a transaction as a whole; pass it to store.transaction')
}

/** Checks the options that a user gave to a call. */
export function parseCallOptions(
  call: string,
  options: unknown,
): WriteOptions & { readonly repair?: boolean } {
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
  const milliseconds = ttl === undefined ? undefined : ttl === null ? 0 : ttlToMs(ttl, 'invalid_query')
  return { ...options, ifMatch: (ifMatch as string | undefined)?.toWellFormed(), ttl: milliseconds }
}
