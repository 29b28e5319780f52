/** Finds the rows whose id, unique values or references the store would refuse. */

import type { Partition } from '../../engine/engine.js'
import type { Problem } from '../../errors.js'
import { groupBy } from '../../group-by.js'
import { Fingerprints, fingerprintOf } from './fingerprints.js'
import { NumberList } from './number-list.js'
import { buildRowWrites, type ImportContext, type RowWrite } from './row-writes.js'
import type { NumberedRow } from './sections.js'

/** A link is four numbers: its row's, the position of its path in `#linkPaths`, and the fingerprint of its target. */
const LINK_SIZE = 4

type ConstrainedWrite = ReturnType<Partition['constraintsOf']> & { readonly write: RowWrite }

function withConstraints(write: RowWrite): ConstrainedWrite {
  const { unique, references } = write.partition.constraintsOf(write.mutation)
  return { write, unique, references }
}

/** The key of a unique value begins with "v" instead, so the two never meet. */
function idKey(id: string): string {
  return `i${id}`
}

export class ConstraintChecker {
  /** The ids and unique values of the good rows so far, each with its row's number. */
  readonly #seen = new Fingerprints()
  /** The line of each row, by its number. */
  readonly #lines = new NumberList()
  /** A link is a reference to an item of this resource that is not stored. Another row may supply that item. */
  readonly #links = new NumberList()
  readonly #linkPaths: string[] = []

  constructor(private readonly context: ImportContext) {}

  get hasLinks(): boolean {
    return this.#links.length > 0
  }

  #danglingMessage(resource: string): string {
    const remedy =
      resource === this.context.collection.model.name ? 'add that row' : `import ${resource} first`
    return `is not the id of an item of ${resource}; ${remedy}, or pass --allow-dangling`
  }

  #duplicateMessage(earlier: number | undefined, owner: string, upsertHelps: boolean): string {
    if (earlier !== undefined)
      return `must be unique, and the row on line ${this.#lines.get(earlier)} has the same`
    const remedy = upsertHelps ? '--upsert overwrites that item' : 'change one of the two'
    return `is taken by the stored item ${JSON.stringify(owner)}; ${remedy}`
  }

  /** Asks the store which new ids are taken, which targets of references exist, and who has each unique value. */
  async #lookUp(batch: readonly ConstrainedWrite[]) {
    const { collection, allowDangling, signal } = this.context
    const { first } = collection.partitions
    const taken = new Set<string>()
    const inserts = batch.filter(({ write }) => write.mutation.etag === null && !write.idIsGenerated)
    for (const [partition, some] of groupBy(inserts, ({ write }) => write.partition)) {
      const ids = some.map(({ write }) => write.mutation.id)
      for (const id of await partition.existingIds(collection.model.name, ids, signal)) taken.add(id)
    }
    const targets = new Map<string, Set<string>>()
    const references = allowDangling ? [] : batch.flatMap(({ references }) => references)
    for (const [name, some] of groupBy(references, ({ resource }) => resource)) {
      const ids = some.map(({ id }) => id)
      targets.set(name, await first.existingIds(name, ids, signal))
    }
    const values = batch.flatMap(({ unique }) => unique)
    return { taken, targets, owners: await first.ownersOf(values, signal) }
  }

  /** Checks a batch against the schema, the store and the earlier rows. Its links wait for `checkLinks`. */
  async checkBatch(rows: readonly NumberedRow[]): Promise<void> {
    const { collection, report } = this.context
    const batch = await buildRowWrites(this.context, rows, withConstraints)
    const { taken, targets, owners } = await this.#lookUp(batch)
    for (const { write, unique, references } of batch) {
      const { row, idIsGenerated } = write
      const { id, etag } = write.mutation
      const problems: Problem[] = []
      const values = [
        ...(idIsGenerated
          ? []
          : [{ key: idKey(id), paths: ['id'], owner: taken.has(id) ? id : undefined, isId: true }]),
        ...unique.map(({ key, paths }) => ({ key: `v${key}`, paths, owner: owners.get(key), isId: false })),
      ]
      const fingerprints = values.map(({ key, paths, owner, isId }) => {
        const fingerprint = fingerprintOf(key)
        const earlier = this.#seen.get(fingerprint)
        if (earlier === undefined && (!owner || (owner === id && etag !== null))) return fingerprint
        const message = this.#duplicateMessage(earlier, owner ?? '', isId || idIsGenerated)
        for (const path of paths) problems.push([path, message])
        return fingerprint
      })
      const missing = references.filter((target) => targets.get(target.resource)?.has(target.id) === false)
      for (const { path, resource } of missing)
        if (resource !== collection.model.name) problems.push([path, this.#danglingMessage(resource)])
      if (problems.length > 0) {
        report.addBad(row, taken.has(id) ? problems.slice(0, 1) : problems)
        continue
      }
      if (values.length + missing.length > 0) this.#lines.set(row.number, row.line)
      for (const fingerprint of fingerprints) this.#seen.add(fingerprint, row.number)
      for (const target of missing) {
        if (!this.#linkPaths.includes(target.path)) this.#linkPaths.push(target.path)
        this.#links.push(row.number, this.#linkPaths.indexOf(target.path), ...fingerprintOf(idKey(target.id)))
      }
    }
  }

  /** Runs after the last batch. A row that refers to a bad row is bad too, however long the chain. */
  checkLinks(): void {
    const links = this.#links
    const { collection, report } = this.context
    const count = links.length / LINK_SIZE
    // The passes alternate in direction, so a chain that runs either way through the file needs few of them.
    for (let changed = true, backwards = false; changed; backwards = !backwards) {
      changed = false
      for (let i = 0; i < count; i++) {
        const at = (backwards ? count - 1 - i : i) * LINK_SIZE
        const number = links.get(at)
        const target = this.#seen.get([links.get(at + 2), links.get(at + 3)])
        if (report.isLeftOut(number) || (target !== undefined && !report.isLeftOut(target))) continue
        const path = this.#linkPaths[links.get(at + 1)] as string
        const message =
          target === undefined
            ? this.#danglingMessage(collection.model.name)
            : `refers to the bad row on line ${this.#lines.get(target)}`
        report.addBad({ number, line: this.#lines.get(number) }, [[path, message]])
        changed = true
      }
    }
  }
}
