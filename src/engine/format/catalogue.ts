/** The stored description of a resource: its format and its indices. Writers follow it, not their own definition. */

import type { DefaultPath } from '../../codec/defaults.js'
import { ResourceError } from '../../errors.js'
import type { Deadline } from '../../scheduling/deadline.js'
import { COLLATIONS } from '../../schema/model/fields.js'
import type { OnDelete } from '../../schema/model/references.js'
import type { Doc } from '../../schema/values/documents.js'
import { randomToken } from '../../schema/values/ids.js'
import type { ScriptRunner } from '../scripts/runner.js'
import { INDEX_KINDS, type Index, type IndexKind, type IndexSpec } from './indexes.js'
import type { ResourceKeys } from './keys.js'

const FORMAT = 1

/** A reference to this resource's items, from the index of another resource or of itself. */
export interface IncomingReference {
  readonly resource: string
  readonly index: string
  readonly path: string
  readonly onDelete: OnDelete
  /** Its index is complete. Until then nobody can know what a deletion would reach. */
  readonly ready: boolean
}

/** A field that has a default. */
export interface StoredDefault extends DefaultPath {
  /** Every item stored before it was added has been given it. */
  readonly filled: boolean
  /** Its stored text, if that is always the same, for writers whose schema lacks the field. */
  readonly text?: string | undefined
}

export interface Catalogue {
  /** Changes whenever anything but `progress` does. Undefined while nothing is stored. */
  readonly revision: string | undefined
  /** Set when the catalogue is created, so a process can tell that the server has been emptied. */
  readonly origin: string | undefined
  readonly indexes: readonly Index[]
  /** The number of the next new index. */
  readonly next: number
  readonly referrers: readonly IncomingReference[]
  readonly defaults: readonly StoredDefault[]
  /** Both are numbers, as text. */
  readonly feed: { readonly maxLength: string; readonly epoch: string } | undefined
  /** Some definition has declared files, so a deletion must look for them. */
  readonly files: boolean
  /** Set in the namespace's own keyspace for a partitioned resource, whose items are elsewhere. */
  readonly partitions: number | undefined
  /** How far a backfill has come. */
  readonly progress: { readonly task: string; readonly after: string; readonly done: number } | undefined
}

export const NO_CATALOGUE: Catalogue = {
  revision: undefined,
  origin: undefined,
  indexes: [],
  next: 1,
  referrers: [],
  defaults: [],
  feed: undefined,
  files: false,
  partitions: undefined,
  progress: undefined,
}

/** Nested defaults have a field of their own, since release 1 takes all of `defaults` for top-level ones. */
type Fields = Partial<Record<keyof Catalogue | 'format' | 'nestedDefaults', string>>

const LETTERS: Record<IndexKind, string> = {
  set: 's',
  counted: 'b',
  unique: 'u',
  reference: 'r',
  number: 'z',
  date: 'z',
  id: 'z',
  text: 'l',
}

/** A JSON reviver or replacer. The `collation` of an index's path is stored under the key `reading`. */
function renameKey(from: string, to: string): (key: string, value: unknown) => unknown {
  return (key, value) =>
    key === 'paths' ? (value as Doc[]).map(({ segments, [from]: name }) => ({ segments, [to]: name })) : value
}

function decode(keys: ResourceKeys, fields: Fields): Catalogue {
  if (Object.keys(fields).length === 0) return NO_CATALOGUE
  const refuse = (cause: string): never => {
    throw new ResourceError('unsupported', `the data under ${keys.base} ${cause}; upgrade redis-resources`)
  }
  if (fields.format !== String(FORMAT)) {
    refuse(`is in stored format ${fields.format}, and this version reads format ${FORMAT}`)
  }
  const parse = <T>(text: string | undefined): T | undefined => (text ? (JSON.parse(text) as T) : undefined)
  const indexes: Index[] = JSON.parse(fields.indexes || '[]', renameKey('reading', 'collation'))
  for (const { kind, paths } of indexes) {
    const unknown = INDEX_KINDS.includes(kind)
      ? paths.find((p) => !COLLATIONS.includes(p.collation))?.collation
      : kind
    if (unknown) refuse(`has an index of kind "${unknown}", which this version cannot keep`)
  }
  return {
    revision: fields.revision,
    origin: fields.origin,
    indexes,
    next: Number(fields.next),
    referrers: parse(fields.referrers) ?? [],
    defaults: [fields.defaults, fields.nestedDefaults].flatMap((text) => parse<StoredDefault[]>(text) ?? []),
    feed: parse(fields.feed),
    files: Boolean(fields.files),
    partitions: parse(fields.partitions),
    progress: parse(fields.progress),
  }
}

/** Every writer must maintain a stored feed and files, and a refused command would stop its script halfway. */
function requireCommands(runner: ScriptRunner, catalogue: Catalogue): Catalogue {
  if (catalogue.feed) runner.capabilities.require('the change feed')
  if (catalogue.files) runner.capabilities.require('files')
  return catalogue
}

export async function readCatalogue(
  runner: ScriptRunner,
  keys: ResourceKeys,
  deadline: Deadline,
): Promise<Catalogue> {
  const [fields] = await runner.run<Fields>(deadline, 'readCatalogue', keys, {})
  return requireCommands(runner, decode(keys, fields))
}

/** Stores a changed catalogue, unless another process changed it first. Returns the one that is stored afterwards. */
export async function writeCatalogue(
  runner: ScriptRunner,
  keys: ResourceKeys,
  changed: Catalogue,
  newFeed: boolean,
): Promise<Catalogue> {
  requireCommands(runner, changed)
  // What is empty is stored as no text, so that the scripts have nothing to decode.
  const text = (value: object | undefined): string =>
    value && Object.keys(value).length > 0 ? JSON.stringify(value) : ''
  const fields: Required<Fields> = {
    format: String(FORMAT),
    revision: randomToken(),
    origin: changed.origin ?? randomToken(),
    indexes:
      changed.indexes.length > 0 ? JSON.stringify(changed.indexes, renameKey('collation', 'reading')) : '',
    next: String(changed.next),
    referrers: text(changed.referrers),
    defaults: text(changed.defaults.filter(({ inside }) => !inside)),
    nestedDefaults: text(changed.defaults.filter(({ inside }) => inside)),
    feed: text(changed.feed),
    files: changed.files ? 'true' : '',
    partitions: String(changed.partitions ?? ''),
    progress: text(changed.progress),
  }
  const request = {
    revision: changed.revision,
    set: Object.entries(fields).flat(),
    referrers: fields.referrers,
    newFeed,
  }
  const [stored] = await runner.run<Fields>(runner.connection.deadline(), 'writeCatalogue', keys, request)
  return requireCommands(runner, decode(keys, stored))
}

export function withNewIndexes(catalogue: Catalogue, specs: readonly IndexSpec[]): Catalogue {
  const added = specs.map(
    (spec, i): Index => ({ name: LETTERS[spec.kind] + (catalogue.next + i), state: 'building', ...spec }),
  )
  return { ...catalogue, indexes: [...catalogue.indexes, ...added], next: catalogue.next + added.length }
}

/** Moves some indices to a state, or without one removes them. */
export function withIndexState(
  catalogue: Catalogue,
  some: readonly Index[],
  state?: Index['state'],
): Catalogue {
  const indexes = catalogue.indexes.flatMap((index) => {
    if (!some.some(({ name }) => name === index.name)) return index
    return state ? { ...index, state } : []
  })
  return { ...catalogue, indexes }
}
