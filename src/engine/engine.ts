/**
 * All that the store knows of the engine, which keeps items in Redis. Items, models and parsed queries cross this
 * interface; key names, index entries, plans and scripts stay behind it. `createEngine` makes the implementation.
 *
 * Each method retries by itself after a connection error, or when another process has changed the stored definition.
 * Whatever needs the item to be read again is left to the store, since only the store can run the application's code.
 *
 * Values in conditions, sort positions and groups are terms (query/values/terms.ts). Cursors hold terms, so they are
 * the same for every engine.
 */

import type { ResourceError } from '../errors.js'
import type { Condition } from '../query/conditions.js'
import type { SortPosition } from '../query/order.js'
import type { ParsedQuery } from '../query/query.js'
import type { PlainKeys } from '../redis/plain-keys.js'
import type { Deadline } from '../scheduling/deadline.js'
import type { Field } from '../schema/model/fields.js'
import type { Model } from '../schema/model/model.js'
import type { Doc } from '../schema/values/documents.js'

/** One store's connections and data. */
export interface Engine {
  readonly namespace: string
  /** For each call, in milliseconds. */
  readonly timeout: number
  /** No write can succeed: the server is a replica, or the user may only read. */
  isReadOnly(): boolean
  /** The deadline of a call that begins now. */
  deadline(signal?: AbortSignal): Deadline

  /** Connects, checks the server and the stored format, stores the definitions and builds what they need. */
  open(options: BuildOptions): Promise<void>
  /** Connects and checks, but stores no definition and does no maintenance. Nothing may be written afterwards. */
  openForReading(): Promise<void>
  /** Waits for the calls in progress, then disconnects. */
  close(): Promise<void>

  /** The partitions of a resource; most have one. `model` may declare fewer indices than the store was opened with. */
  partitionsOf(model: Model): Partition[]
  /** Which of `count` partitions holds an id. Stored items depend on this, so the answer never changes. */
  partitionNumber(id: string, count: number): number

  /** Encodes the schema's output for a write. Throws if it is too large, or cannot be stored or indexed. */
  encode(model: Model, fields: Doc): EncodedFields
  /**
   * Applies all the mutations or none. There is at least one, and several batches must be of resources without
   * partitions. What concerns an item comes back as a failure. All else is thrown, such as `index_not_ready`.
   */
  write(deadline: Deadline, batches: readonly WriteBatch[], flags?: WriteFlags): Promise<WriteResult>

  /** Opens a connection of its own, for blocking reads of the change feeds. */
  createFeedReader(): FeedReader
  /** Opens a connection of its own, for the Redis keys outside the store. It is closed with the engine. */
  createPlainKeys(): PlainKeys

  /** Compares items with their indices, and with `repair` corrects the indices. */
  check(repair: boolean, signal: AbortSignal | undefined): Promise<CheckResult>
  /** `waiting` is the number of calls that wait in the store's own queues. It never throws. */
  health(deadline: Deadline, waiting: number): Promise<Health>
}

/** The items of one resource that lie in one Cluster slot. */
export interface Partition {
  readonly model: Model
  readonly files: FileStorage
  readonly changes: ChangeLog

  get(deadline: Deadline, id: string): Promise<Doc | null>
  /** Yields the items in the order asked, a few megabytes at a time, with null for each that is missing or expired. */
  getMany(deadline: Deadline, ids: readonly string[], fields?: ExtraFields): AsyncIterable<(Doc | null)[]>
  /** One batch of matches. It can be shorter than the limit although more follow, and then has `next`. */
  find(query: ParsedQuery, options: FindOptions): Promise<FindResult>
  /** The number of matches for each term of a field. Undefined if reading the matches would be less work. */
  countGroups(query: ParsedQuery, field: Field, options: FindOptions): Promise<[string, number][] | undefined>
  /** Describes a query, from the trace that its `find` calls have filled. */
  explain(query: ParsedQuery, trace: QueryTrace): Promise<Explanation>

  /** Reads an item for a write that depends on it. It takes no lock: the write names the ETag that was read. */
  getForWrite(deadline: Deadline, id: string): Promise<StoredItem>
  /**
   * Returns a promise if a rule of the model may not be enforced. It then fails with `index_not_ready` if that is so.
   */
  checkWritable(deadline: Deadline): Promise<void> | undefined
  /** Whether a patch of these top-level fields can be written without reading the item first. */
  canPatchUnread(keys: readonly string[]): boolean
  /**
   * Returns a promise if a write would have to queue. Waiting before the write is built saves memory under overload.
   */
  waitForRoom(deadline: Deadline): Promise<void> | undefined
  /** If expired items are being deleted, resolves once about this many are gone. It never fails. */
  reclaimExpired(count: number): Promise<void>

  /** Whether any resource has a reference to this one, by what is stored now. */
  isReferenced(deadline: Deadline): Promise<boolean>
  /** Deletes all matches without reading them. Returns false, and deletes no more, if the caller must read them. */
  deleteMatches(deadline: Deadline, where: Condition, onDeleted: (count: number) => void): Promise<boolean>
  /** Deletes the items that `select` claims and all that cascades from them. One `restrict` keeps them all. */
  deleteWithCascade(select: (claim: DeleteItems) => Promise<unknown>, signal?: AbortSignal): Promise<void>

  /** The unique values and references that a write would check. Throws if the item cannot be indexed. */
  constraintsOf(mutation: PutMutation): { unique: UniqueValue[]; references: ItemReference[] }
  /** The values that some fields have under the unique rules that are complete. */
  uniqueValuesOf(fields: Doc): UniqueValue[]
  /** By `UniqueValue.key`, the id of the item that has each value, if one does. */
  ownersOf(values: readonly UniqueValue[], signal: AbortSignal): Promise<Map<string, string>>
  /** Those of the ids that exist, in this partition or in a resource that it refers to. */
  existingIds(resource: string, ids: readonly string[], signal: AbortSignal): Promise<Set<string>>

  /** What is stored of the resource's definition, as last read. */
  storedDefinition(): StoredDefinition
  /** The same, read now. */
  readDefinition(deadline: Deadline): Promise<StoredDefinition>
}

// Reading

/** `find` ends a batch once its items hold about this many characters. */
export const BATCH_LENGTH = 4_000_000

/** With `ExtraFields` of 'backup', an item has its expiry time under this key, in milliseconds. */
export const EXPIRES_AT: unique symbol = Symbol.for('redis-resources.deadline')

export type ExpiringDoc = Doc & { [EXPIRES_AT]?: number | undefined }

/** 'stored' adds the fields that the schema does not declare. 'backup' adds `EXPIRES_AT` as well. */
export type ExtraFields = 'stored' | 'backup'

export interface FindOptions {
  readonly deadline: Deadline
  readonly trace?: QueryTrace | undefined
  /** A replica may answer. Never set it when a write depends on the answer. */
  readonly allowReplica?: boolean
  /** Asks for the sort position of every item. */
  readonly withPositions?: boolean
  /** Reads whole items with these fields, whatever the query's projection. */
  readonly fields?: ExtraFields | undefined
  /** In place of `BATCH_LENGTH`. */
  readonly batchLength?: number
}

export interface FindResult {
  readonly items: Doc[]
  readonly total?: number | undefined
  /** Of each item, if they were asked for. */
  readonly positions?: SortPosition[] | undefined
  /** The position of the last item, if more matches follow it. */
  readonly next: SortPosition | undefined
}

/** The engine adds up here what it does for one query. */
export interface QueryTrace {
  calls: number
  examined: number
  readonly strategies: Set<string>
  /** The source of the script that `explain` shows. */
  script?: string
}

// Writing

/** Top-level fields, ready to be written. The engine keeps their stored form in here too. */
export interface EncodedFields {
  /** The values as they will read back. They share nothing with the caller's objects. */
  readonly data: Doc
  /** The keys whose value was undefined. */
  readonly removed: readonly string[]
  /**
   * The size that the limits count, whatever the format: the UTF-8 bytes of each key and of its value's tagged JSON.
   */
  readonly bytes: number
}

/** The engine keeps in here whatever else it has read, and needs to patch the item. */
export interface StoredItem {
  readonly item: Doc | null
}

interface ItemMutation {
  readonly id: string
  /** The item after the write, with its system fields. */
  readonly item: Doc
  readonly fields: EncodedFields
  /** Milliseconds until it expires, or 0 for never. By default its expiry time stays. */
  readonly ttl?: number | undefined
}

/** Writes a whole item. */
export interface PutMutation extends ItemMutation {
  readonly op: 'put'
  /** That of the item which it replaces, or null if there must be none. */
  readonly etag: string | null
  /** In place of `ttl`, in milliseconds since 1970. */
  readonly expiresAt?: number | undefined
  /** `updated` may be earlier than the stored one, as when a backup is restored. */
  readonly backdated?: boolean
  /** It stands for a deletion and an insertion, so the item's files are deleted. */
  readonly recreated?: boolean
  /** Otherwise the item gets the constant defaults of fields that only another process's schema has. */
  readonly withoutDefaults?: boolean
}

/** Writes some fields of an item. */
export interface PatchMutation extends ItemMutation {
  readonly op: 'patch'
  /** Undefined if any version will do. */
  readonly etag: string | undefined
  /**
   * What `getForWrite` returned. Without it, the patch must be the only mutation of its write, and `item` has only the
   * id, the written fields and the system fields; see `canPatchUnread`.
   */
  readonly stored?: StoredItem
}

export type Mutation =
  | PutMutation
  | PatchMutation
  | { readonly op: 'delete'; readonly id: string; readonly etag: string | undefined }
  /** Changes nothing. The item must have this ETag or, with null, be missing. */
  | { readonly op: 'check'; readonly id: string; readonly etag: string | null }

export interface WriteBatch {
  readonly partition: Partition
  readonly mutations: readonly Mutation[]
}

/** An item as it was read. */
export interface ItemVersion {
  readonly resource: string
  readonly id: string
  readonly etag: string
}

export interface WriteFlags {
  /** Other items, which must be unchanged when the write lands. */
  readonly dependsOn?: readonly ItemVersion[] | undefined
  /** Leaves out the items that have changed or gone, and those that are too much for one script, instead of failing. */
  readonly skipChanged?: boolean
  /** The time that it takes to build the request is added to the deadline. */
  readonly bulk?: boolean
  /** For a single deletion: a cascade that is too long for one script may run in batches. */
  readonly longCascade?: boolean
  /** True for the resources to which references are not checked. */
  readonly skipReferencesTo?: (resource: string) => boolean
  /** Is awaited between building the request and sending it, so one write can be built while Redis runs the last. */
  readonly beforeSend?: () => Promise<void>
}

export interface WriteResult {
  /** If it is set, nothing was written. */
  readonly failure?: WriteFailure
  /** The ids that `skipChanged` left out. */
  readonly skipped?: readonly string[] | undefined
  /** After a patch of an unread item: that item as it was before. */
  readonly previous?: Doc | null
}

export interface WriteFailure {
  /**
   * - `changed`: the item is gone or has another ETag, or must be read before this write
   * - `exists`: the id of a new item is taken
   * - `invalid`: the item cannot be indexed, so nothing was sent
   * - `refused`: the write breaks a unique rule, a reference or a limit
   */
  readonly kind: 'changed' | 'exists' | 'invalid' | 'refused'
  /** The item at fault, if one is. */
  readonly resource?: string | undefined
  readonly id?: string | undefined
  error(): ResourceError
}

/** True if reading the item again may let the write succeed. */
export function isConflict(failure: WriteFailure | undefined): boolean {
  return failure?.kind === 'changed' || failure?.kind === 'exists'
}

/** Deletes or claims items if they are unchanged. Returns the ids of those that it left out. */
export type DeleteItems = (items: readonly Omit<ItemVersion, 'resource'>[]) => Promise<readonly string[]>

export interface UniqueValue {
  /** The paths of its rule. */
  readonly paths: readonly string[]
  /** Equal for two values exactly when they would conflict. */
  readonly key: string
}

export interface ItemReference {
  readonly path: string
  readonly resource: string
  readonly id: string
}

// Files

export interface FileRecord {
  /** New at every write, and rising with time. */
  readonly version: string
  readonly size: number
  readonly contentType: string
  /** In milliseconds since 1970. */
  readonly modified: number
}

/** What must hold for a file operation to take effect. */
export interface FilePreconditions {
  readonly dependsOn?: readonly ItemVersion[] | undefined
  /** The version that the file must have, or '' if there must be no file. */
  readonly previous?: string | undefined
}

export interface FileResult {
  /** `changed` is a precondition that does not hold. */
  readonly failure?: 'no_item' | 'no_file' | 'no_version' | 'changed' | undefined
  /** From `list`: the stored files by name, and the newest upload of the file that `follow` names. */
  readonly files: Map<string, FileRecord>
  readonly upload?: Pick<FileRecord, 'version' | 'contentType'> | undefined
  /** From `commit`: there was a file of that name. */
  readonly replaced?: boolean | undefined
}

export interface FileStorage {
  /** The most bytes that `append` takes at once. */
  readonly chunkBytes: number
  /** For how many milliseconds a lease keeps a version from being deleted. */
  readonly leaseTime: number
  list(
    deadline: Deadline,
    id: string,
    options?: FilePreconditions & { follow?: string | undefined },
  ): Promise<FileResult>
  delete(deadline: Deadline, id: string, name: string, preconditions: FilePreconditions): Promise<FileResult>
  /** An upload gives the name of its file. */
  version(id: string, version: string, name?: string): FileVersion
}

/** One upload's or one download's access to a version of a file. */
export interface FileVersion {
  /** Starts an upload, and takes a lease. */
  begin(deadline: Deadline, contentType: string, preconditions: FilePreconditions): Promise<FileResult>
  /** Adds bytes at a position. It may be repeated. Returns false if the version is gone. */
  append(deadline: Deadline, at: number, bytes: Buffer): Promise<boolean>
  /** Makes the upload the current file, if all its `chunks` have arrived. */
  commit(
    deadline: Deadline,
    record: FileRecord,
    chunks: number,
    preconditions: FilePreconditions,
  ): Promise<FileResult>
  /** Takes or renews the lease. Returns false if the version is gone. */
  lease(deadline: Deadline): Promise<boolean>
  /** Ends the lease, and never fails. `abort` deletes an upload even if it has readers. */
  release(abort?: boolean): Promise<void>
  /** Up to `count` chunks, from the one that holds the byte at `position`. One without bytes is the end of the file. */
  read(
    deadline: Deadline,
    position: number,
    count: number,
  ): Promise<{ at: number; bytes: Buffer | undefined }[]>
  /** Rises with each chunk, and is 0 once the version is gone. */
  progress(deadline: Deadline): Promise<number>
}

// The change feed

/** A position in a feed. Clients hold these as cursors, so every engine must accept those of the earlier ones. */
export interface FeedPosition {
  /** Changes when the feed is created anew. */
  readonly epoch: number
  /** How many changes come before this position, and a digest of them in at most eight hexadecimal digits. */
  readonly count: number
  readonly digest: string
}

export interface ChangeRecord {
  /** The position just after this change. */
  readonly position: FeedPosition
  readonly previousDigest: string
  readonly type: 'insert' | 'update' | 'delete' | 'expire'
  readonly id: string
  /** About the characters that it holds. */
  readonly length: number
  /** The item after the change and before it. Every caller gets the same objects. */
  decode(): { item: Doc; before: Doc }
}

export interface ChangeLog {
  /** Where the feed ends: every write that is made after this call comes later. Undefined if it has been dropped. */
  end(deadline: Deadline): Promise<FeedPosition | undefined>
  /** The next changes, until they hold `bytes`. */
  after(position: FeedPosition, bytes: number): Promise<ChangeRecord[]>
  /** False if the feed was dropped, or Redis has lost changes before this position. It also starts due expiries. */
  reaches(position: FeedPosition): Promise<boolean>
}

export interface FeedReader {
  /** The most changes that `wait` returns for one feed. */
  readonly batchSize: number
  /** The state of its connection; see `Connection`. */
  readonly connection: { readonly ready: boolean; readonly refused: boolean; close(): void }
  /** Waits until any of the feeds has changes after its position, or for `milliseconds`. */
  wait(
    positions: ReadonlyMap<ChangeLog, FeedPosition>,
    milliseconds: number,
  ): Promise<Map<ChangeLog, ChangeRecord[]>>
}

// Definitions

export interface BuildOptions {
  /** Opening does not wait for the indices of resources that have items. */
  readonly background: boolean
  /** Drops what is stored and not declared. */
  readonly prune: boolean
  readonly report: (progress: Progress) => void
}

export interface IndexDescription {
  /** The same for one index in every partition, and from one opening to the next. */
  readonly id: string
  /** `unique`, `reference`, `words`, or the engine's word for an index that filters or sorts. */
  readonly kind: string
  readonly paths: string[]
}

export interface StoredDefinition {
  /** False until a store has been opened with the resource. */
  readonly exists: boolean
  readonly indexes: readonly (IndexDescription & {
    readonly state: 'building' | 'ready' | 'dropping'
    /** The model needs it. */
    readonly declared: boolean
    /** While it is being built: how many items it has. */
    readonly done: number
  })[]
  /** The indices that the model needs, and that are not stored or not complete. */
  readonly unbuilt: readonly IndexDescription[]
  /** The model's fields that have a default. `filled` ones have been given to all the items. */
  readonly defaults: readonly { id: string; path: string; state: 'missing' | 'filling' | 'filled' }[]
  readonly hasFeed: boolean
  /** Some definition has declared files. */
  readonly hasFiles: boolean
}

// What the engine reports to the application. These types are public.

export interface Progress {
  resource: string
  /** The paths of each index that is being built or dropped, and the fields whose default is being filled. */
  paths: string[]
  /** The items processed so far, and how many there were at the start. At the end they are equal. */
  done: number
  total: number
}

/** What a query did. The texts are for people, and may change between releases. */
export interface Explanation {
  plan: {
    /** The lookups that together select the matches. */
    filter: string[]
    /** The index behind each sort column, with `-` for descending. */
    order: string[]
    /** The paths whose conditions no index answers, so that candidates are read and matched in Node. */
    matcher: string[]
  }
  /** The Lua source. It is the same for every query: the plan travels as its argument. */
  script: string
  /** `seek`, `walk` or `intersect`; several, joined by commas, in the order first taken; or `none`. */
  strategy: string
  /** Index entries read or probed. */
  examined: number
  /** True if one script call did it all, so that the page and the total show a single moment. */
  snapshot: boolean
  /** An entry for the resource's `indexes` that would lower `examined`. */
  suggestedIndex: string[] | null
}

export interface CheckResult {
  /** Nothing is wrong, or everything has been repaired. */
  ok: boolean
  /** Up to 1,000 for each resource. */
  problems: CheckProblem[]
}

export interface CheckProblem {
  resource: string
  /**
   * `missing_entry` and `stray_entry` are in an index, and `repair` repairs them. The others are in an item,
   * which `repair` never changes.
   */
  kind: 'missing_entry' | 'stray_entry' | 'duplicate_value' | 'dangling_reference' | 'invalid_item'
  /** The item concerned, if one is. */
  id?: string
  message: string
  repaired: boolean
}

export interface Health {
  /** Both readable and writable. It is also false in the first check after Redis has lost the store's data. */
  ok: boolean
  readable: boolean
  /** False on a replica, at `maxmemory`, and when the server cannot write to its disk. */
  writable: boolean
  /** The milliseconds that the check took. */
  latency: number
  /** Present if calls were waiting unsent when the check began: how many, and behind how many commands. */
  queue?: { inFlight: number; waiting: number }
  /** When this store last found that Redis had lost its data. Absent if that has not happened since it was opened. */
  dataLost?: Date
  error?: ResourceError
}
