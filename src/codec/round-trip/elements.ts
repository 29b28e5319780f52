/** Matches each element of an edited array with the stored element that it came from. */
import { type Doc, isDoc, own } from '../../schema/values/documents.js'
import { fingerprint } from './equality.js'

export interface ElementMatch {
  /** Undefined for an element that is new, or that cannot be traced. */
  readonly stored: unknown
  /** False if its values may have come from other elements. */
  readonly certain: boolean
}

/** The limit on identifying keys. Each is read from every given element, and a record may have thousands of keys. */
const MAX_KEYS = 16

type Label = (element: unknown) => string | undefined

/** The fields that tell the stored objects apart: `id`, or else every string that no two of them share. */
function identifyingKeys(stored: readonly unknown[]): string[] {
  if (!stored.every(isDoc)) return []
  const keys = Object.keys(stored[0] ?? {}).filter((key) => {
    const seen = new Set<unknown>()
    return stored.every((element) => {
      const value = own(element, key)
      const usable = typeof value === 'string' || (key === 'id' && typeof value === 'number')
      return usable && !seen.has(value) && seen.add(value)
    })
  })
  return keys.includes('id') ? ['id'] : keys.slice(0, MAX_KEYS)
}

/** Returns, for each given element, the position of a stored one with the same label. Its own position is preferred. */
function positionsBy(
  label: Label,
  given: readonly unknown[],
  stored: readonly unknown[],
): (number | undefined)[] {
  const labels = stored.map(label)
  const positions = new Map(labels.map((text, i) => [text, i]))
  return Array.from(given, (element, i) => {
    const text = label(element)
    if (text === undefined) return undefined
    return labels[i] === text ? i : positions.get(text)
  })
}

/**
 * An element matches the stored one that it equals, or else the one with the same identifying fields. Failing both,
 * it matches the one in its position, unless that one is still in the array or a removal may have shifted the
 * positions.
 */
export function matchElements(given: readonly unknown[], stored: readonly unknown[]): ElementMatch[] {
  let found = positionsBy(fingerprint, given, stored)
  const keys = found.includes(undefined) ? identifyingKeys(stored) : []
  if (keys.length > 0) {
    const identity: Label = (element) =>
      isDoc(element) ? fingerprint(keys.map((key) => own(element as Doc, key))) : undefined
    const identified = positionsBy(identity, given, stored)
    // A stored element is the original of one edited element at most. Any further one is new.
    const claimed = new Set(found)
    found = found.map((position, i) => {
      const at = identified[i]
      if (position !== undefined || claimed.has(at)) return position
      claimed.add(at)
      return at
    })
  }
  const taken = new Set(found)
  const unshifted = given.length < stored.length ? found.findLastIndex((at, i) => at === i) : given.length
  const onlyEdit = given.length === stored.length && found.filter((at, i) => at !== i).length === 1
  return found.map((position, i) => {
    if (position !== undefined) return { stored: stored[position], certain: true }
    const inPlace = i < unshifted && !taken.has(i)
    return { stored: inPlace ? stored[i] : undefined, certain: inPlace && onlyEdit }
  })
}
