/** Checks the keys of one resource as a scan finds them, by lua/audit.lua. */

import { constantText, defaultOf, keysWithDefaults, missingFields } from '../../codec/defaults.js'
import { checkStoredItem } from '../../codec/stored-items.js'
import { hasCode, type Problem } from '../../errors.js'
import { RETRY_POLICY } from '../../scheduling/retry.js'
import type { Model } from '../../schema/model/model.js'
import type { Doc } from '../../schema/values/documents.js'
import type { Catalogue } from '../format/catalogue.js'
import { indexEntriesOf } from '../format/index-entries.js'
import { baseOf, namespaceOf } from '../format/keys.js'
import { itemOfHash, namedFields } from '../format/rows.js'
import type { TablePartition } from '../partition.js'

/** Something wrong that the script or the checker has found. */
export interface Finding {
  readonly kind:
    | 'missing'
    | 'outdated'
    | 'stray'
    | 'stray_key'
    | 'bitmap'
    | 'duplicate'
    | 'dangling'
    | 'invalid'
  readonly id?: string
  /** Within the resource. */
  readonly key?: string
  /** The other item of a duplicate, the target of a reference, or what is invalid. */
  readonly other?: string
}

interface Head {
  cursor?: string
  keys?: string[]
  /** Fields and values; true for a hash that is gone, false for a key that is no hash. */
  hashes?: (string[] | boolean)[]
  count: number
  within?: string
  changed?: string[]
  findings?: Finding[]
}

const EVERY_FIELD = namedFields([], true)
const ITEMS_PER_CALL = 100
const KEYS_PER_CALL = 200
const MAX_CAUSES = 5

/** The item, or what is wrong with its hash. */
function decode(id: string, hash: string[] | false): Doc | string {
  if (!hash) return 'is not a hash'
  const fields: [string, unknown][] = []
  for (let i = 0; i < hash.length; i += 2) {
    const field = hash[i] as string
    try {
      if (field !== '$index') fields.push([field, JSON.parse(hash[i + 1] as string)])
    } catch {
      return `has a field ${JSON.stringify(field)} that is not JSON`
    }
  }
  try {
    const item = itemOfHash(EVERY_FIELD, id, Object.fromEntries(fields))
    return typeof item._etag === 'string' ? item : 'lacks its $meta field'
  } catch {
    return 'has a malformed $bigint'
  }
}

/** The schema accepts an item that lacks a default, but the item's type promises the field. */
async function findMissingDefaults(model: Model, item: Doc, problems: Problem[]): Promise<void> {
  for (const { path, schema } of missingFields(model, item, keysWithDefaults(model))) {
    if (problems.length >= MAX_CAUSES) return
    if (schema.optional) continue
    // A process that lacks a top-level field is allowed to leave it out if its default varies.
    const given = path.length > 1 ? defaultOf(schema, path) : constantText({ key: path[0] as string, schema })
    if ((await given) !== undefined) problems.push([path.join('.'), 'is missing, although it has a default'])
  }
}

export class TableChecker {
  /** The ids and keys that the scan has found, until there are enough for a batch. */
  readonly #ids: string[] = []
  readonly #keys: string[] = []

  constructor(
    readonly partition: TablePartition,
    private readonly repair: boolean,
    private readonly report: (finding: Finding) => void,
    private readonly signal?: AbortSignal,
  ) {}

  async #call(requestFor: (catalogue: Catalogue) => object, repairs = false): Promise<Head> {
    const { partition } = this
    const repair = repairs && this.repair
    const [head] = await partition.withView(undefined, ({ catalogue }) => {
      const states = Object.fromEntries(catalogue.indexes.map(({ name, state }) => [name.slice(1), state]))
      const request = { ...requestFor(catalogue), states, repair }
      const deadline = partition.table.connection.deadline(this.signal)
      return partition.table.run<Head>(deadline, repair ? 'repair' : 'audit', catalogue, request)
    })
    for (const finding of head.findings ?? []) this.report(finding)
    return head
  }

  /** Yields the items of one reply at a time, since they may be large. */
  async *#read(ids: string[]): AsyncGenerator<Doc[]> {
    for (let done = 0; done < ids.length; ) {
      const { hashes = [] } = await this.#call(() => ({ hashes: ids.slice(done) }))
      const items: Doc[] = []
      for (const hash of hashes) {
        const id = ids[done++] as string
        const item = hash === true ? undefined : decode(id, hash)
        if (typeof item === 'string') this.report({ kind: 'invalid', id, other: item })
        else if (item) items.push(item)
      }
      yield items
    }
  }

  async #checkFit(item: Doc): Promise<void> {
    const problems: Problem[] = []
    await checkStoredItem(this.partition.model, item, item, problems)
    await findMissingDefaults(this.partition.model, item, problems)
    const causes = problems
      .slice(0, MAX_CAUSES)
      .map(([path, message]) => (path ? `${path}: ${message}` : message))
    const other = `does not fit the schema: ${causes.join('; ')}`
    if (causes.length > 0) this.report({ kind: 'invalid', id: item.id as string, other })
  }

  #expectation(item: Doc, { indexes }: Catalogue): object {
    const id = item.id as string
    const ready = indexes.filter(({ state }) => state === 'ready')
    try {
      return { id, match: item._etag, ...indexEntriesOf(item, ready) }
    } catch (error) {
      if (!hasCode(error, 'limit_exceeded')) throw error
      this.report({ kind: 'invalid', id, other: `cannot be indexed: ${error.message}` })
      // No item has the empty id, so the script skips it.
      return { id: '' }
    }
  }

  /** An item that changes between being read and being checked is read again. */
  async #checkItems(ids: string[]): Promise<void> {
    for (let tries = 0, left = ids; left.length > 0 && tries < RETRY_POLICY.checkConflict.maxTries; tries++) {
      const changed: string[] = []
      for await (let items of this.#read(left)) {
        if (tries === 0) for (const item of items) await this.#checkFit(item)
        while (items.length > 0) {
          const head = await this.#call(
            (catalogue) => ({ items: items.map((item) => this.#expectation(item, catalogue)) }),
            true,
          )
          changed.push(...(head.changed ?? []))
          items = items.slice(head.count)
        }
      }
      left = changed
    }
  }

  async #checkKeys(keys: string[]): Promise<void> {
    let within: string | undefined
    for (let done = 0; done < keys.length; ) {
      const head = await this.#call(({ indexes }) => {
        const counted = indexes.filter(({ kind }) => kind === 'counted').map(({ state }) => state)
        const bitmaps = counted.includes('ready') ? 'ready' : counted.length > 0 ? 'changing' : undefined
        return { keys: keys.slice(done, done + KEYS_PER_CALL), within, bitmaps }
      }, true)
      done += head.count
      within = head.within
    }
  }

  /** The next keys of the whole namespace, on the server that holds this resource. */
  async scan(cursor: string): Promise<{ keys: string[]; cursor: string }> {
    const { keys } = this.partition.table
    const head = await this.#call(() => ({ cursor, namespace: namespaceOf(keys), base: keys.base }))
    return { keys: head.keys ?? [], cursor: head.cursor ?? '0' }
  }

  /** Takes a key by its name within the resource. Returns true when a batch is full. */
  add(key: string): boolean {
    if (key.startsWith('i:')) return this.#ids.push(key.slice(2)) >= ITEMS_PER_CALL
    return this.#keys.push(key) >= KEYS_PER_CALL
  }

  /** Checks the keys that have been added. */
  async flush(): Promise<void> {
    await this.#checkKeys(this.#keys.splice(0))
    await this.#checkItems(this.#ids.splice(0))
  }
}

/** One round over some resources of a store. SCAN visits every key of a server, so they share one scan of each. */
export async function runCheckers(checkers: readonly TableChecker[]): Promise<void> {
  const waiting = new Map(checkers.map((checker) => [checker.partition.table.keys.base, checker]))
  for (const first of waiting.values()) {
    // On a Cluster, the keys that turn up show which resources this node holds.
    const here = new Set(first.partition.table.connection.endpoint.client.isCluster ? [first] : checkers)
    let page = { keys: [] as string[], cursor: '0' }
    do {
      page = await first.scan(page.cursor)
      for (const key of page.keys) {
        const base = baseOf(key)
        const checker = waiting.get(base)
        if (checker) here.add(checker)
        if (checker?.add(key.slice(base.length))) await checker.flush()
      }
    } while (page.cursor !== '0')
    for (const checker of here) {
      await checker.flush()
      waiting.delete(checker.partition.table.keys.base)
    }
  }
}
