/** One resource in Redis: its keys, the catalogue as last read, and the calls that depend on it. */
import { sharedByCopies } from '../copies.js'
import { hasCode } from '../errors.js'
import type { Connection } from '../redis/connection.js'
import { onPrimary } from '../redis/primary-reads.js'
import { replySizeOf } from '../redis/reply-size.js'
import type { Deadline } from '../scheduling/deadline.js'
import type { Doc } from '../schema/documents.js'
import { type Catalogue, NO_CATALOGUE, readCatalogue, writeCatalogue } from './format/catalogue.js'
import { itemKey, type Keys } from './format/keys.js'
import { ABSENT, type Columns } from './format/rows.js'
import type { Space, Tuning } from './keyspace.js'
import type { Reply, Runner } from './scripts/runner.js'
import type { ScriptName } from './scripts/scripts.js'
import { Turns } from './write/locks.js'

/** The catalogue changed after the request was made. Nothing was done; make it again. */
export const StaleCatalogue = sharedByCopies('StaleCatalogue', class StaleCatalogue extends Error {})

/** What the head of any reply may hold. */
interface Notices {
  readonly stale?: true
  readonly due?: readonly string[]
  readonly stalled?: true
}

const IDS_PER_READ = 2000
/** The place of the deadline in `$meta`. */
const DEADLINE = 3

export class Table {
  readonly space: Space
  readonly name: string
  readonly turns = new Turns()
  readonly keys: Keys
  readonly runner: Runner
  readonly connection: Connection
  readonly tuning: Tuning
  catalogue: Catalogue = NO_CATALOGUE
  /** The origin of the catalogue that this process last told its definition, and how to tell it again. */
  registration: { readonly origin: string | undefined; renew(): Promise<void> } | undefined
  /** An item with a deadline has been seen, and only a script can read the server's clock with it. */
  #expiring = false

  /** With another `runner` than the space's, it is the table as a replica has it. */
  constructor(space: Space, name: string, keys: Keys, runner: Runner = space.runner) {
    this.space = space
    this.name = name
    this.keys = keys
    this.runner = runner
    this.connection = runner.connection
    this.tuning = runner === space.runner ? space.tuning : { ...space.tuning, scratch: false }
  }

  async reload(deadline: Deadline = this.connection.deadline()): Promise<Catalogue> {
    this.catalogue = await readCatalogue(this.runner, this.keys, deadline)
    return this.catalogue
  }

  /** Applies `change` to the stored catalogue, until that leaves it as it is. */
  async amend(change: (catalogue: Catalogue) => Catalogue | Promise<Catalogue>): Promise<void> {
    for (;;) {
      const { catalogue } = this
      const changed = await change(catalogue)
      if (catalogue.revision !== undefined && JSON.stringify(changed) === JSON.stringify(catalogue)) return
      const newFeed = changed.feed?.epoch !== catalogue.feed?.epoch
      this.catalogue = await writeCatalogue(this.runner, this.keys, changed, newFeed)
    }
  }

  /** A command that is refused at `maxmemory` cannot say that items have expired, and those may fill Redis. */
  makingRoom<T>(command: () => Promise<T>): Promise<T> {
    return command().catch(async (error: unknown) => {
      const refused = hasCode(error, 'out_of_memory') && !error.outcomeUnknown
      if (refused && (await this.space.caretaker.relieve())) return this.makingRoom(command)
      throw error
    })
  }

  /** Runs a script on a request that was made from `catalogue`. The request gains the common fields. */
  async run<Head>(
    deadline: Deadline,
    name: ScriptName,
    catalogue: Catalogue,
    request: object,
  ): Promise<Reply<Head>> {
    Object.assign(request, { revision: catalogue.revision, budget: this.tuning.budget })
    const reply = await this.makingRoom(() =>
      this.runner.run<Head & Notices>(deadline, name, this.keys, request),
    )
    const { stale, due, stalled } = reply[0]
    if (stale) throw new StaleCatalogue()
    if (due) for (const resource of due) this.space.caretaker.due(this.space.table(resource))
    if (stalled) this.space.caretaker.stalled(this)
    return reply
  }

  /**
   * Reads items by id, and gives what `decode` makes of each row, one reply of a few megabytes at a time. With
   * `raw`, expired ones are there too.
   */
  async *read<T>(
    deadline: Deadline,
    ids: readonly string[],
    columns: Columns,
    decode: (id: string, reply: readonly unknown[], row: number) => T,
    raw?: true,
  ): AsyncGenerator<T[], void> {
    for (let done = 0; done < ids.length; ) {
      const some = ids.slice(done, done + IDS_PER_READ)
      const request = { ids: some, columns: columns.request, raw }
      const reply = await this.run<{ count: number }>(deadline, 'read', this.catalogue, request)
      done += reply[0].count
      yield some.slice(0, reply[0].count).map((id, row) => decode(id, reply, row))
    }
  }

  readItems(
    deadline: Deadline,
    ids: readonly string[],
    columns: Columns,
    raw?: true,
  ): AsyncGenerator<(Doc | null)[], void> {
    return this.read(deadline, ids, columns, (id, reply, row) => columns.item(id, reply, row), raw)
  }

  /** All at once, for callers that know the items to be few or small. */
  async readMany(
    deadline: Deadline,
    ids: readonly string[],
    columns: Columns,
    raw?: true,
  ): Promise<(Doc | null)[]> {
    const items: (Doc | null)[] = []
    for await (const some of this.readItems(deadline, ids, columns, raw)) items.push(...some)
    return items
  }

  /** A reply with one item's row. That needs no script if its fields are known and it has no deadline. */
  async readRow(deadline: Deadline, id: string, columns: Columns): Promise<readonly unknown[]> {
    const { fields, parts, others } = columns.request
    if (!parts && !others && !this.#expiring) {
      const texts = await this.connection.send(
        deadline,
        (client) =>
          onPrimary(client).call('hmget', itemKey(this.keys, id), ...fields) as Promise<(string | null)[]>,
        { keys: this.keys, replySize: replySizeOf(this.keys, 'HMGET') },
      )
      const row = `[0,${texts.map((text) => text ?? ABSENT)}]`
      const reply = await this.runner.parseItems(deadline, row, this.keys)
      if ((reply[1] as unknown[])[DEADLINE] === undefined) return reply
      this.#expiring = true
    }
    return this.run(deadline, 'read', this.catalogue, { ids: [id], columns: columns.request })
  }
}
