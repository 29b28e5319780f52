/** The second pass of an import, which writes the rows that passed the check, a batch at a time. */

import { isConflict } from '../../engine/engine.js'
import { ResourceError } from '../../errors.js'
import { groupBy } from '../../group-by.js'
import { RETRY_POLICY } from '../../scheduling/retry.js'
import type { Doc } from '../../schema/values/documents.js'
import { allDone } from '../../store/partitions.js'
import { buildRowWrites, type ImportContext, type RowWrite, rowProblemsOf } from './row-writes.js'
import { type InputSection, type NumberedRow, readSections } from './sections.js'

/** Another writer has made a row bad since the check, and `skipBad` is not set. The report has the problem. */
export class RowTurnedBadError extends Error {}

/** After this many conflicts a batch is written row by row, so that one busy item cannot hold up the others. */
const TRIES_AS_BATCH = 2

export class ImportWriter {
  /** For each request: settles once it has been sent, or has failed. */
  readonly #sending: Promise<unknown>[] = []
  /** The last row that was written, and its item's id. */
  #last: { number: number; id: string } | undefined

  constructor(
    private readonly context: ImportContext,
    private readonly skipReferencesTo: (resource: string) => boolean,
  ) {}

  async #build(rows: readonly NumberedRow[]): Promise<RowWrite[]> {
    const { report, skipBad } = this.context
    const badBefore = report.badRows
    const good = rows.filter(({ number }) => !report.isLeftOut(number))
    const writes = await buildRowWrites(this.context, good, (write) => write)
    if (report.badRows > badBefore && !skipBad) throw new RowTurnedBadError()
    return writes
  }

  /** Sends writes of one partition, and returns the rows that met a conflict. An abort waits for the outcome. */
  async #send(writes: readonly RowWrite[], turn?: Promise<void>): Promise<NumberedRow[]> {
    const { collection, report, upsert, skipBad } = this.context
    const { engine } = collection
    const { partition } = writes[0] as RowWrite
    const batch = { partition, mutations: writes.map(({ mutation }) => mutation) }
    let markSent = (): void => undefined
    const sent = new Promise<void>((resolve) => {
      markSent = resolve
    })
    const beforeSend = async (): Promise<void> => {
      await turn
      markSent()
    }
    const flags = { bulk: true, skipReferencesTo: this.skipReferencesTo, beforeSend }
    const result = engine.write(engine.deadline(), [batch], flags)
    this.#sending.push(Promise.race([sent, result]).catch(() => undefined))
    const [{ failure }] = await Promise.all([result, turn])
    if (!failure) {
      for (const { mutation, row } of writes) {
        if (mutation.etag === null) report.inserted++
        else report.replaced++
        if (row.number > (this.#last?.number ?? -1)) this.#last = { number: row.number, id: mutation.id }
      }
      await partition.reclaimExpired(writes.length)
      return []
    }
    if (upsert && isConflict(failure)) return writes.map(({ row }) => row)
    const error = failure.error()
    const refused = writes.find(({ mutation }) => mutation.id === failure.id)
    if (!refused) throw error
    report.addBad(refused.row, rowProblemsOf(error))
    if (!skipBad) throw new RowTurnedBadError()
    return writes.length > 1 ? this.#send(writes.filter((write) => write !== refused)) : []
  }

  /** Nothing is sent before `turn` resolves. A row that meets a conflict is built again, on the item as it is now. */
  async #writeBatch(writes: readonly RowWrite[], lastLine: number, turn: Promise<void>): Promise<void> {
    for (let waiting = writes, tries = 0; waiting.length > 0; tries++) {
      if (tries >= RETRY_POLICY.importConflict.maxTries)
        throw new ResourceError('timeout', 'other writers kept changing the items')
      const byPartition = [...groupBy(waiting, ({ partition }) => partition).values()]
      const requests = tries < TRIES_AS_BATCH ? byPartition : byPartition.flat().map((write) => [write])
      const conflicts = await allDone(requests.map((request) => this.#send(request, turn)))
      waiting = await this.#build(conflicts.flat())
    }
    await turn
    this.context.report.writtenToLine = lastLine
  }

  /**
   * Takes a file's bytes from `sections`, and returns the section that follows them. The file is skipped unless the
   * row with the number `owner` was written.
   */
  async #writeFile(
    header: Doc,
    owner: number,
    sections: AsyncIterator<InputSection, undefined>,
  ): Promise<InputSection | undefined> {
    const { collection, report, signal } = this.context
    let following: InputSection | undefined
    async function* bytes(): AsyncGenerator<Uint8Array> {
      for (;;) {
        following = (await sections.next()).value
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
    report.files++
    return following
  }

  /** Builds each batch while the one before it is being written. */
  async writeAll(onProgress: (rows: number) => void): Promise<void> {
    const sections = readSections(this.context.reader)
    let writing: Promise<void> = Promise.resolve()
    let lastNumber = -1
    try {
      for (let section = (await sections.next()).value; section; ) {
        if ('rows' in section) {
          const writes = await this.#build(section.rows)
          const last = section.rows.at(-1) as NumberedRow
          const rowsBefore = lastNumber + 1
          const turn = writing.then(() => {
            this.context.signal.throwIfAborted()
            onProgress(rowsBefore)
          })
          lastNumber = last.number
          writing = this.#writeBatch(writes, last.line, turn)
          // Its failure is thrown where it is awaited, and must not count as unhandled until then.
          writing.catch(() => undefined)
          // Building the next batch now would delay this one's requests, and Node would then be idle while Redis works.
          await Promise.all([turn, ...this.#sending.splice(0)])
        }
        if ('file' in section) {
          await writing
          section = await this.#writeFile(section.file, lastNumber, sections)
        } else section = (await sections.next()).value
      }
    } finally {
      await writing
    }
  }
}
