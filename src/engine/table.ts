/**
 * One partition of a resource as it is stored: its keys, its catalogue as last read, and script calls. It needs no
 * model.
 */

import { hasCode } from '../errors.js'
import { replySizeOf } from '../redis/admission.js'
import type { Connection } from '../redis/connection.js'
import type { Replicas } from '../redis/replicas.js'
import type { Deadline } from '../scheduling/deadline.js'
import { Retry, retryAfter, withRetries } from '../scheduling/retry.js'
import type { Doc } from '../schema/values/documents.js'
import { type Catalogue, NO_CATALOGUE, readCatalogue, writeCatalogue } from './format/catalogue.js'
import { itemKey, type ResourceKeys, resourceKeys } from './format/keys.js'
import { ABSENT, type RowLayout } from './format/rows.js'
import type { DataLoss } from './health.js'
import type { Maintenance } from './maintenance.js'
import type { ScriptReply, ScriptRunner } from './scripts/runner.js'
import type { ScriptName } from './scripts/scripts.js'
import { WriteLocks } from './write/locks.js'

/** Settings that tests change, so that the scripts take every path on small data. */
export interface Tuning {
  /** The work that one script call may do, in the units of lua/lib/meter.lua. */
  budget: number
  force?: 'walk' | 'intersect' | undefined
  /** Whether counts may use temporary keys. */
  scratch: boolean
  /** In milliseconds: how long an upload or a download keeps its file without renewing its lease. */
  lease: number
}

/** At a million items most reads miss the CPU's caches, and a unit of the budget takes up to three microseconds. */
export const DEFAULT_TUNING: Tuning = { budget: 8000, scratch: true, lease: 30_000 }

/** What all the tables of a store share. */
export interface EngineContext {
  readonly runner: ScriptRunner
  /** Present if queries are to go to replicas. */
  readonly replicas: Replicas | undefined
  readonly maintenance: Maintenance
  readonly tuning: Tuning
  readonly dataLoss: DataLoss
}

/** The resources under one hash tag, which one script can change together. */
export class Keyspace {
  readonly #tables = new Map<string, Table>()

  constructor(
    readonly context: EngineContext,
    private readonly tag: string,
  ) {}

  /** Any resource under this tag, whether or not this process defines it. */
  table(name: string): Table {
    const table = this.#tables.get(name) ?? new Table(this, name, resourceKeys(this.tag, name))
    this.#tables.set(name, table)
    return table
  }
}

/** The catalogue changed after the request was built, so the script did nothing. */
export class StaleCatalogue extends Error {}

/** What the head of any reply may hold. */
interface Notices {
  readonly stale?: true
  /** The resources that hold expired items. */
  readonly due?: readonly string[]
  /** A long cascade has been left unfinished. */
  readonly stalled?: true
}

const IDS_PER_READ = 2000
/** The position of the expiry time in `$meta`. */
const META_EXPIRY = 3

export class Table {
  readonly context: EngineContext
  readonly connection: Connection
  readonly tuning: Tuning
  readonly locks = new WriteLocks()
  catalogue: Catalogue = NO_CATALOGUE
  /** The origin of the catalogue that holds this process's definition, and how to store that definition again. */
  registration: { readonly origin: string | undefined; renew(): Promise<void> } | undefined
  /** An item with an expiry time has been seen. Only a script can compare that with the server's clock. */
  #expiring = false

  /** With a replica's `runner`, it is the table as that replica has it. */
  constructor(
    readonly keyspace: Keyspace,
    readonly name: string,
    readonly keys: ResourceKeys,
    readonly runner = keyspace.context.runner,
  ) {
    const { context } = keyspace
    this.context = context
    this.connection = runner.connection
    this.tuning = runner === context.runner ? context.tuning : { ...context.tuning, scratch: false }
  }

  async reload(deadline: Deadline = this.connection.deadline()): Promise<Catalogue> {
    this.catalogue = await readCatalogue(this.runner, this.keys, deadline)
    return this.catalogue
  }

  /** Applies `change` to the stored catalogue by compare-and-set, until it has nothing left to change. */
  updateCatalogue(change: (catalogue: Catalogue) => Catalogue | Promise<Catalogue>): Promise<void> {
    return withRetries<void>(async () => {
      const { catalogue } = this
      const changed = await change(catalogue)
      if (catalogue.revision !== undefined && JSON.stringify(changed) === JSON.stringify(catalogue)) return
      const newFeed = changed.feed?.epoch !== catalogue.feed?.epoch
      this.catalogue = await writeCatalogue(this.runner, this.keys, changed, newFeed)
      // The reply does not say whose change was stored, so `change` is asked again either way.
      return new Retry('staleCatalogue')
    })
  }

  /** Redis has lost the catalogue that held the definition, as when it is flushed between a user's tests. */
  get isLost(): boolean {
    return this.registration?.origin !== this.catalogue.origin
  }

  /** Stores the definition again, if Redis has lost it. */
  restoreIfLost(): Promise<void> | undefined {
    if (!this.isLost) return undefined
    this.context.dataLoss.check(this)
    return this.registration?.renew()
  }

  /** If Redis refuses the command at `maxmemory`, deletes expired items and sends it again. */
  retryWhenFull<T>(command: () => Promise<T>): Promise<T> {
    const freeMemory = async (error: unknown): Promise<Retry> => {
      const refused = hasCode(error, 'out_of_memory') && !error.outcomeUnknown
      if (refused && (await this.context.maintenance.freeMemory())) return new Retry('memoryFreed')
      throw error
    }
    const attempt = (): Promise<T | Retry> => command().catch(freeMemory)
    return command().catch(async (error: unknown) => retryAfter(await freeMemory(error), attempt))
  }

  /** Runs a script on a request that was built from `catalogue`. It adds the common fields to the request. */
  async run<Head>(
    deadline: Deadline,
    name: ScriptName,
    catalogue: Catalogue,
    request: object,
  ): Promise<ScriptReply<Head>> {
    Object.assign(request, { revision: catalogue.revision, budget: this.tuning.budget })
    const reply = await this.retryWhenFull(() =>
      this.runner.run<Head & Notices>(deadline, name, this.keys, request),
    )
    const { stale, due, stalled } = reply[0]
    if (stale) throw new StaleCatalogue()
    if (due)
      for (const resource of due) this.context.maintenance.startReclaiming(this.keyspace.table(resource))
    if (stalled) this.context.maintenance.resumeCascade(this)
    return reply
  }

  /** Reads items by id, a few megabytes at a time, and yields what `decode` makes of their rows. */
  async *read<T>(
    deadline: Deadline,
    ids: readonly string[],
    layout: RowLayout,
    decode: (id: string, reply: readonly unknown[], row: number) => T,
    withExpired?: true,
  ): AsyncGenerator<T[], void> {
    for (let done = 0; done < ids.length; ) {
      const some = ids.slice(done, done + IDS_PER_READ)
      const request = { ids: some, columns: layout.request, raw: withExpired }
      const reply = await this.run<{ count: number }>(deadline, 'read', this.catalogue, request)
      done += reply[0].count
      yield some.slice(0, reply[0].count).map((id, row) => decode(id, reply, row))
    }
  }

  readItems(
    deadline: Deadline,
    ids: readonly string[],
    layout: RowLayout,
    withExpired?: true,
  ): AsyncGenerator<(Doc | null)[], void> {
    return this.read(deadline, ids, layout, (id, reply, row) => layout.item(id, reply, row), withExpired)
  }

  /** The items that exist, all at once. It is for callers that know them to be few or small. */
  async readExisting(
    deadline: Deadline,
    ids: readonly string[],
    layout: RowLayout,
    withExpired?: true,
  ): Promise<Doc[]> {
    const items: Doc[] = []
    for await (const some of this.readItems(deadline, ids, layout, withExpired)) {
      items.push(...some.filter((item) => item !== null))
    }
    return items
  }

  /** A reply with one item's row. A plain HMGET serves if the fields are known and the item has no expiry time. */
  async readRow(deadline: Deadline, id: string, layout: RowLayout): Promise<readonly unknown[]> {
    const { fields, parts, others } = layout.request
    if (!parts && !others && !this.#expiring) {
      const options = { keys: this.keys, replySize: replySizeOf(this.keys, 'HMGET') }
      const args = [itemKey(this.keys, id), ...fields]
      const texts = await this.connection.read<(string | null)[]>(deadline, 'hmget', args, options)
      const row = `[0,${texts.map((text) => text ?? ABSENT)}]`
      const reply = await this.runner.parseItems(deadline, row, this.keys)
      if ((reply[1] as unknown[])[META_EXPIRY] === undefined) return reply
      this.#expiring = true
    }
    return this.run(deadline, 'read', this.catalogue, { ids: [id], columns: layout.request })
  }
}

/** Runs `work`, which builds its requests from the tables' catalogues. If those were out of date, runs it again. */
export function withCurrentCatalogues<T>(
  tables: readonly Table[],
  deadline: Deadline | undefined,
  work: () => Promise<T>,
): Promise<T> {
  const isLost = (table: Table): boolean => table.isLost
  const retryOnStale = (error: unknown): Retry => {
    const reload = (): Promise<unknown> => Promise.all(tables.map((table) => table.reload(deadline)))
    if (error instanceof StaleCatalogue) return new Retry('staleCatalogue', reload)
    if (hasCode(error, 'index_not_ready')) return new Retry('indexNotReady', reload, error)
    throw error
  }
  const attempt = async (): Promise<T | Retry> => {
    if (tables.some(isLost)) for (const table of tables) await table.restoreIfLost()
    return work().catch(retryOnStale)
  }
  if (tables.some(isLost)) return withRetries(attempt)
  return work().catch((error: unknown) => retryAfter(retryOnStale(error), attempt))
}
