/** The second pass of an import: writes the rows that the check let through, a batch at a time. */

import { StaleCatalogue } from '../../engine/table.js'
import { commit } from '../../engine/write/commit.js'
import { errorFor } from '../../engine/write/errors.js'
import { isRace, type Refusal, type Write } from '../../engine/write/writes.js'
import { ResourceError } from '../../errors.js'
import { allDone } from '../../store/partitions.js'
import type { Reading } from '../../transfer/formats/reading/options.js'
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

const MOST_TRIES = 20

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
    )
    if (findings.badRows > before && !this.#manner.skipBad) throw new Overtaken()
    return drafts
  }

  #trimmed(write: Write): Write {
    if (!write.targets) return write
    return { ...write, targets: write.targets.filter(({ resource }) => !this.#manner.trusts(resource)) }
  }

  /** Sends drafts of one binding. Gives the rows that must be drafted again. An abort waits for the outcome. */
  async #send(drafts: readonly Draft[]): Promise<ItemEntry[]> {
    const { binding, view } = drafts[0] as Draft
    const { table, model } = binding
    let outcome: Refusal
    try {
      if (drafts.some((draft) => draft.view.catalogue.revision !== view.catalogue.revision))
        throw new StaleCatalogue()
      const writes = drafts.map(({ write }) => this.#trimmed(write))
      outcome = (await commit(binding.deadline(), [{ table, catalogue: view.catalogue, writes }]))[0]
    } catch (error) {
      if (!(error instanceof StaleCatalogue)) throw error
      await table.reload()
      await binding.restoration()
      return drafts.map(({ row }) => row)
    }
    if (!outcome.refused) {
      for (const { write, row } of drafts) {
        if (write.fresh) this.inserted++
        else this.replaced++
        if (row.number > (this.#last?.number ?? -1)) this.#last = { number: row.number, id: write.id }
      }
      await table.space.caretaker.keepPace(table, drafts.length)
      return []
    }
    if (this.#drafting.upsert && isRace(outcome)) return drafts.map(({ row }) => row)
    const error = errorFor(outcome, model, view.catalogue)
    const culprit = drafts.find(({ write }) => write.id === outcome.id)
    if (!culprit) throw error
    this.#findings.bad(culprit.row, problemsIn(error))
    if (!this.#manner.skipBad) throw new Overtaken()
    return drafts.length > 1 ? this.#send(drafts.filter((draft) => draft !== culprit)) : []
  }

  async #land(drafts: readonly Draft[], line: number): Promise<void> {
    const { shards } = this.#drafting.collection
    for (let waiting = drafts, tries = 0; waiting.length > 0; tries++) {
      if (tries > MOST_TRIES) throw new ResourceError('timeout', 'other writers kept changing the items')
      const all = waiting
      const shares = [...shards.split(all.map(({ write }) => write.id)).values()].flatMap((positions) =>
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
  async run(reading: Reading, advance: (rows: number) => void): Promise<void> {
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
