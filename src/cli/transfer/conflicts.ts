/** Finds the rows whose id, unique values or references the store would refuse. */

import type { Partition } from '../../engine/engine.js'
import type { Problem } from '../../errors.js'
import { groupBy } from '../../group-by.js'
import type { Draft, Drafting } from './drafting.js'
import type { Findings } from './findings.js'
import { Fingerprints, fingerprintOf } from './fingerprints.js'
import { NumberList } from './number-list.js'

/** A row's number, the position of its path in `#linkPaths`, and the fingerprint of the id that it refers to. */
const LINK = 4

type ConstrainedDraft = Draft & ReturnType<Partition['constraintsOf']>

export function withConstraints(draft: Draft): ConstrainedDraft {
  return { ...draft, ...draft.partition.constraintsOf(draft.mutation) }
}

function idKey(id: string): string {
  return `i${id}`
}

export class Conflicts {
  readonly #drafting: Drafting
  readonly #findings: Findings
  readonly #allowDangling: boolean
  /** The ids and unique values of the good rows so far, each with its row's number. */
  readonly #claimed = new Fingerprints()
  readonly #lines = new NumberList()
  /** References to this resource that the store cannot meet, and other rows may. */
  readonly #links = new NumberList()
  readonly #linkPaths: string[] = []

  constructor(drafting: Drafting, findings: Findings, allowDangling: boolean) {
    this.#drafting = drafting
    this.#findings = findings
    this.#allowDangling = allowDangling
  }

  /** Some rows refer to other rows, which may be written after them. */
  get linked(): boolean {
    return this.#links.length > 0
  }

  #dangling(path: string, resource: string): Problem {
    const own = resource === this.#drafting.collection.model.name
    const remedy = `${own ? 'add that row' : `import ${resource} first`}, or pass --allow-dangling`
    return [path, `is not the id of an item of ${resource}; ${remedy}`]
  }

  /** What the store has of the rows' ids, unique values and references. */
  async #stored(drafts: readonly ConstrainedDraft[]) {
    const { collection, signal } = this.#drafting
    const { first } = collection.partitions
    const taken = new Set<string>()
    const fresh = drafts.filter(({ mutation, generated }) => mutation.etag === null && !generated)
    for (const [partition, some] of groupBy(fresh, (draft) => draft.partition)) {
      const ids = some.map(({ mutation }) => mutation.id)
      for (const id of await partition.existingIds(collection.model.name, ids, signal)) taken.add(id)
    }
    const targets = new Map<string, Set<string>>()
    const references = this.#allowDangling ? [] : drafts.flatMap((draft) => draft.references)
    for (const [name, some] of groupBy(references, ({ resource }) => resource)) {
      targets.set(
        name,
        await first.existingIds(
          name,
          some.map(({ id }) => id),
          signal,
        ),
      )
    }
    return {
      taken,
      targets,
      owners: await first.ownersOf(
        drafts.flatMap(({ unique }) => unique),
        signal,
      ),
    }
  }

  async check(drafts: readonly ConstrainedDraft[]): Promise<void> {
    const { taken, targets, owners } = await this.#stored(drafts)
    const own = this.#drafting.collection.model.name
    for (const { row, mutation, generated, unique, references } of drafts) {
      const { id, etag } = mutation
      const problems: Problem[] = []
      const claims = [
        ...(generated
          ? []
          : [{ key: idKey(id), paths: ['id'], owner: taken.has(id) ? id : undefined, isId: true }]),
        ...unique.map(({ key, paths }) => ({ key: `v${key}`, paths, owner: owners.get(key), isId: false })),
      ]
      const fingerprints = claims.map(({ key, paths, owner, isId }) => {
        const fingerprint = fingerprintOf(key)
        const earlier = this.#claimed.get(fingerprint)
        if (earlier === undefined && (!owner || (owner === id && etag !== null))) return fingerprint
        const message = this.#repetition(earlier, owner ?? '', isId || generated)
        for (const path of paths) problems.push([path, message])
        return fingerprint
      })
      const missing = references.filter((target) => targets.get(target.resource)?.has(target.id) === false)
      for (const { path, resource } of missing)
        if (resource !== own) problems.push(this.#dangling(path, resource))
      if (problems.length > 0) {
        this.#findings.bad(row, taken.has(id) ? problems.slice(0, 1) : problems)
        continue
      }
      if (claims.length + missing.length > 0) this.#lines.set(row.number, row.line)
      for (const fingerprint of fingerprints) this.#claimed.add(fingerprint, row.number)
      for (const target of missing) {
        if (!this.#linkPaths.includes(target.path)) this.#linkPaths.push(target.path)
        this.#links.push(row.number, this.#linkPaths.indexOf(target.path), ...fingerprintOf(idKey(target.id)))
      }
    }
  }

  #repetition(earlier: number | undefined, owner: string, upsertHelps: boolean): string {
    if (earlier !== undefined)
      return `must be unique, and the row on line ${this.#lines.get(earlier)} has the same`
    const remedy = upsertHelps ? '--upsert overwrites that item' : 'change one of the two'
    return `is taken by the stored item ${JSON.stringify(owner)}; ${remedy}`
  }

  /** Judges the references between rows. A row that refers to a bad row is bad too, however long the chain. */
  settle(): void {
    const links = this.#links
    const { name } = this.#drafting.collection.model
    const count = links.length / LINK
    for (let changed = true, backwards = false; changed; backwards = !backwards) {
      changed = false
      for (let i = 0; i < count; i++) {
        const at = (backwards ? count - 1 - i : i) * LINK
        const number = links.get(at)
        const target = this.#claimed.get([links.get(at + 2), links.get(at + 3)])
        if (this.#findings.isLeftOut(number) || (target !== undefined && !this.#findings.isLeftOut(target)))
          continue
        const [path, missing] = this.#dangling(this.#linkPaths[links.get(at + 1)] as string, name)
        const message =
          target === undefined ? missing : `refers to the bad row on line ${this.#lines.get(target)}`
        this.#findings.bad({ number, line: this.#lines.get(number) }, [[path, message]])
        changed = true
      }
    }
  }
}
