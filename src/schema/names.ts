/** Checks the names of resources and options, and suggests the right name for a wrong one. */
import { type ErrorCode, errorAt } from '../errors.js'
import { type Doc, isDoc, kindOf } from './values/documents.js'

/** The name of a resource or a file. It is safe in a key and in a URL. */
export const NAME = /^[A-Za-z][A-Za-z0-9_-]*$/
export const NAME_RULE = 'must start with a letter and hold only letters, digits, "_" and "-"'

const NAMES_LISTED = 20

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, j) => j)
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1]
    for (let j = 0; j < b.length; j++) {
      const replace = (row[j] as number) + (a[i] === b[j] ? 0 : 1)
      next.push(Math.min(replace, (row[j + 1] as number) + 1, (next[j] as number) + 1))
    }
    row = next
  }
  return row[b.length] as number
}

/** Returns the remedy for a wrong name: the nearest valid name, or else the list of them. */
export function suggest(name: string, valid: Iterable<string>): string {
  const names = [...valid]
  const reach = name.length > 3 ? 2 : 1
  const nearest = names
    .filter((other) => Math.abs(other.length - name.length) <= reach)
    .map((other) => ({ other, distance: editDistance(name.toLowerCase(), other.toLowerCase()) }))
    .sort((a, b) => a.distance - b.distance)[0]
  if (nearest && nearest.distance <= reach) return `did you mean "${nearest.other}"?`
  if (names.length === 0) return 'there are none'
  return `use one of ${names.slice(0, NAMES_LISTED).join(', ')}${names.length > NAMES_LISTED ? ', ...' : ''}`
}

/** Refuses an options object with a key that would otherwise be ignored. */
export function checkOptions(
  code: ErrorCode,
  what: string,
  options: unknown,
  valid: readonly string[],
): asserts options is Doc {
  if (!isDoc(options)) throw errorAt(code, '', `${what} takes an object, not ${kindOf(options)}`)
  for (const key of Object.keys(options)) {
    if (!valid.includes(key)) throw errorAt(code, key, `is not an option of ${what}; ${suggest(key, valid)}`)
  }
}
