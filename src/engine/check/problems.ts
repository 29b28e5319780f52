/** The problems that `store.check` can find, and their messages. */
import type { CheckProblem } from '../engine.js'
import { indexPathsOf } from '../format/indexes.js'
import type { Table } from '../table.js'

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

export function isRepairable({ kind }: Finding): boolean {
  return kind !== 'duplicate' && kind !== 'dangling' && kind !== 'invalid'
}

export function problemOf(table: Table, { kind, id, key = '', other }: Finding): CheckProblem {
  const number = /^(?:bits:)?[a-z](\d+)/.exec(key)?.[1]
  const index = table.catalogue.indexes.find(({ name }) => name.slice(1) === number)
  const paths = index && indexPathsOf(index).join(',')
  const place = paths ? `the index on ${paths}` : `the key ${JSON.stringify(key)}`
  const item = `the item ${JSON.stringify(id)}`
  const texts: Record<Finding['kind'], [CheckProblem['kind'], string]> = {
    missing: ['missing_entry', `${place} lacks the right entry for ${item}`],
    outdated: ['missing_entry', `${item} was indexed with other values than it has`],
    stray: [
      'stray_entry',
      `${place} has an entry ${id === undefined ? 'for no item' : `that ${item} does not call for`}`,
    ],
    stray_key: [
      'stray_entry',
      `the key ${JSON.stringify(key)} has the wrong type, or belongs to no index or item`,
    ],
    bitmap: ['stray_entry', `the bitmap of ${place} does not agree with the items`],
    duplicate: ['duplicate_value', `${item} and ${JSON.stringify(other)} share a value of ${paths}`],
    dangling: [
      'dangling_reference',
      `${item} refers by ${paths} to ${JSON.stringify(other)}, which is missing`,
    ],
    invalid: ['invalid_item', `${item} ${other}`],
  }
  const [publicKind, message] = texts[kind]
  return { resource: table.name, kind: publicKind, ...(id !== undefined && { id }), message, repaired: false }
}
