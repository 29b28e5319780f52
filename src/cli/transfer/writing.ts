/** The second pass of an import: writes the rows that the check let through, a batch at a time. */

import { isConflict } from '../../engine/engine.js'
import { ResourceError } from '../../errors.js'
import { RETRY_POLICY } from '../../scheduling/retry.js'
import { allDone } from '../../store/partitions.js'
import type { RowReader } from '../../transfer/formats/reading/options.js'
import { type Draft, type Drafting, draftsOf, problemsIn } from './drafting.js'
import { type Entry, entriesOf, type ItemEntry } from './entries.js'
import type { Findings } from './findings.js'

export interface Manner {
  readonly skipBad: boolean
  /** Whether a reference to a resource is left to the check, and not judged again by the write. */
  trusts(resource: string): boolean
}

/** A row that was good when it was checked is no longer, and rows may not be skipped. */
export class Overtaken extends Error {}

export class Writing {
  readonly #drafting: Drafting
  readonly #findings: Findings
  readonly #manner: Manner
  inserted = 0
  replaced = 0
  files = 0
  /** Every good row up to this line is written. */
  line = 0
  /** The last item that was written, which any files that follow belong to. */
  #last: { number: number; id: string } | undefined

  constructor(drafting: Drafting, findings: Findings, manner: Manner) {
    this.#drafting = drafting
    this.#findings = findings
    this.#manner = manner
  }

  async #draft(rows: readonly ItemEntry[]): Promise<Draft[]> {
    const findings = this.#findings
    const before = findings.badRows
    const drafts = await draftsOf(
      this.#drafting,
      rows.filter(({ number }) => !findings.isLeftOut(number)),
      findings,
      (draft) => draft,
    )
    if (findings.badRows > before && !this.#manner.skipBad) throw new Overtaken()
    return drafts
  }

  /** Sends drafts of one partition. Gives the rows that must be drafted again. An abort waits for the outcome. */
  async #send(drafts: readonly Draft[]): Promise<ItemEntry[]> {
    const { engine } = this.#drafting.collection
    const { partition } = drafts[0] as Draft
    const batch = { partition, mutations: drafts.map(({ mutation }) => mutation) }
    const { failure } = await engine.write(engine.deadline(), [batch], {
      bulk: true,
      skipReferencesTo: this.#manner.trusts,
    })
    if (!failure) {
      for (const { mutation, row } of drafts) {
        if (mutation.etag === null) this.inserted++
        else this.replaced++
        if (row.number > (this.#last?.number ?? -1)) this.#last = { number: row.number, id: mutation.id }
      }
      await partition.reclaimExpired(drafts.length)
      return []
    }
    if (this.#drafting.upsert && isConflict(failure)) return drafts.map(({ row }) => row)
    const error = failure.error()
    const culprit = drafts.find(({ mutation }) => mutation.id === failure.id)
    if (!culprit) throw error
    this.#findings.bad(culprit.row, problemsIn(error))
    if (!this.#manner.skipBad) throw new Overtaken()
    return drafts.length > 1 ? this.#send(drafts.filter((draft) => draft !== culprit)) : []
  }

  async #land(drafts: readonly Draft[], line: number): Promise<void> {
    const { partitions } = this.#drafting.collection
    for (let waiting = drafts, tries = 0; waiting.length > 0; tries++) {
      if (tries >= RETRY_POLICY.importConflict.maxTries)
        throw new ResourceError('timeout', 'other writers kept changing the items')
      const all = waiting
      const shares = [...partitions.split(all.map(({ mutation }) => mutation.id)).values()].flatMap(
        (positions) =>
          // A busy item would hold up a whole batch for ever, so one that keeps failing goes row by row.
          tries < 2 ? [positions] : positions.map((position) => [position]),
      )
      const again = await allDone(
        shares.map((positions) => this.#send(positions.map((i) => all[i] as Draft))),
      )
      waiting = await this.#draft(again.flat())
    }
    this.line = line
  }

  /** Takes a file's bytes from `entries`, and gives the entry that follows them. */
  async #file(
    header: Record<string, unknown>,
    owner: number,
    entries: AsyncIterator<Entry, void>,
  ): Promise<Entry | undefined> {
    const { collection, signal } = this.#drafting
    let following: Entry | undefined
    async function* bytes(): AsyncGenerator<Uint8Array> {
      for (;;) {
        following = (await entries.next()).value ?? undefined
        if (!following || !('bytes' in following)) return
        yield Buffer.from(String(following.bytes), 'base64')
      }
    }
    if (this.#last?.number !== owner) {
      for await (const _ of bytes()) signal.throwIfAborted()
      return following
    }
    const contentType = header.contentType as string
    await collection.files.write(this.#last.id, header.$file as string, bytes(), { contentType, signal })
    this.files++
    return following
  }

  /** A batch is drafted while the one before it is being written. */
  async run(reading: RowReader, advance: (rows: number) => void): Promise<void> {
    const entries = entriesOf(reading)
    const next = async (): Promise<Entry | undefined> => (await entries.next()).value ?? undefined
    let landing: Promise<void> = Promise.resolve()
    let owner = -1
    try {
      for (let entry = await next(); entry; ) {
        if ('items' in entry) {
          const drafts = await this.#draft(entry.items)
          const last = entry.items.at(-1) as ItemEntry
          await landing
          this.#drafting.signal.throwIfAborted()
          advance(owner + 1)
          owner = last.number
          landing = this.#land(drafts, last.line)
          landing.catch(() => undefined)
        }
        if ('file' in entry) {
          await landing
          entry = await this.#file(entry.file, owner, entries)
        } else entry = await next()
      }
    } finally {
      await landing
    }
  }
}
