/** Finds the rows whose id, unique values or references the store would refuse. */

import { pathsOf } from '../../engine/format/indexes.js'
import type { Problem } from '../../errors.js'
import { holdersOf, presentIn } from '../../store/bulk/lookups.js'
import type { Draft, Drafting } from './drafting.js'
import type { Findings } from './findings.js'
import { Fingerprints, fingerprintOf } from './fingerprints.js'
import { NumberList } from './number-list.js'

const UNIQUE_ENTRIES = /(?<=\n)u[^\n]*/g
/** A row's number, the index's number, and the fingerprint of the id that it refers to. */
const LINK = 4

function groupsOf<T, K>(list: readonly T[], keyOf: (member: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>()
  for (const member of list) if (!groups.get(keyOf(member))?.push(member)) groups.set(keyOf(member), [member])
  return groups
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

  constructor(drafting: Drafting, findings: Findings, allowDangling: boolean) {
    this.#drafting = drafting
    this.#findings = findings
    this.#allowDangling = allowDangling
  }

  /** Some rows refer to other rows, which may be written after them. */
  get linked(): boolean {
    return this.#links.length > 0
  }

  #pathsOf(entry: string): string[] {
    const number = Number.parseInt(entry.slice(1), 10)
    const index = this.#drafting.collection.table.catalogue.indexes.find(
      ({ name }) => name.slice(1) === String(number),
    )
    return index ? pathsOf(index) : ['']
  }

  #dangling(entry: string, resource: string): Problem {
    const own = resource === this.#drafting.collection.model.name
    const remedy = `${own ? 'add that row' : `import ${resource} first`}, or pass --allow-dangling`
    return [this.#pathsOf(entry)[0] as string, `is not the id of an item of ${resource}; ${remedy}`]
  }

  async #stored(drafts: readonly Draft[], values: readonly string[]) {
    const { collection, signal } = this.#drafting
    const taken = new Set<string>()
    const fresh = drafts.filter(({ write, generated }) => write.fresh && !generated)
    for (const [{ table }, some] of groupsOf(fresh, ({ binding }) => binding)) {
      for (const id of await presentIn(
        table,
        some.map(({ write }) => write.id),
        signal,
      ))
        taken.add(id)
    }
    const targets = new Map<string, Set<string>>()
    const wanted = this.#allowDangling ? [] : drafts.flatMap(({ write }) => write.targets ?? [])
    for (const [name, some] of groupsOf(wanted, ({ resource }) => resource)) {
      targets.set(
        name,
        await presentIn(
          collection.table.space.table(name),
          some.map(({ id }) => id),
          signal,
        ),
      )
    }
    return { taken, targets, holders: await holdersOf(collection.table, values, signal) }
  }

  async check(drafts: readonly Draft[]): Promise<void> {
    const values = drafts.map(({ write }) => write.entries?.match(UNIQUE_ENTRIES) ?? [])
    const { taken, targets, holders } = await this.#stored(drafts, values.flat())
    for (const [i, { row, write, generated }] of drafts.entries()) {
      const problems: Problem[] = []
      const claims = [...(generated ? [] : [`i${write.id}`]), ...(values[i] as string[])]
      const fingerprints = claims.map((claim) => {
        const fingerprint = fingerprintOf(claim)
        const earlier = this.#claimed.get(fingerprint)
        const holder = claim[0] === 'i' ? taken.has(write.id) && write.id : holders.get(claim)
        if (earlier === undefined && (!holder || (holder === write.id && !write.fresh))) return fingerprint
        const message = this.#repetition(claim, earlier, holder || '', generated)
        for (const path of claim[0] === 'i' ? ['id'] : this.#pathsOf(claim)) problems.push([path, message])
        return fingerprint
      })
      const missing = (write.targets ?? []).filter(
        ({ resource, id }) => targets.get(resource)?.has(id) === false,
      )
      const own = this.#drafting.collection.model.name
      for (const { entry, resource } of missing)
        if (resource !== own) problems.push(this.#dangling(entry, resource))
      if (problems.length > 0) {
        this.#findings.bad(row, taken.has(write.id) ? problems.slice(0, 1) : problems)
        continue
      }
      if (claims.length + missing.length > 0) this.#lines.set(row.number, row.line)
      for (const fingerprint of fingerprints) this.#claimed.add(fingerprint, row.number)
      for (const { entry, id } of missing) {
        this.#links.push(row.number, Number.parseInt(entry.slice(1), 10), ...fingerprintOf(`i${id}`))
      }
    }
  }

  #repetition(claim: string, earlier: number | undefined, holder: string, generated: boolean): string {
    if (earlier !== undefined)
      return `must be unique, and the row on line ${this.#lines.get(earlier)} has the same`
    const remedy = claim[0] === 'i' || generated ? '--upsert overwrites that item' : 'change one of the two'
    return `is taken by the stored item ${JSON.stringify(holder)}; ${remedy}`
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
        const [path, missing] = this.#dangling(`r${links.get(at + 1)}`, name)
        const message =
          target === undefined ? missing : `refers to the bad row on line ${this.#lines.get(target)}`
        this.#findings.bad({ number, line: this.#lines.get(number) }, [[path, message]])
        changed = true
      }
    }
  }
}
