/** From JSON text to input for the schema. JSON's own types stand; only what it cannot say is read from strings. */

import { revive } from '../../../../codec/revive.js'
import { type Problem, ResourceError } from '../../../../errors.js'
import { type Doc, isDoc, put } from '../../../../schema/documents.js'
import { suggest } from '../../../../schema/names.js'
import { MOST_PROBLEMS } from '../../../../schema/zod/guarded.js'
import type { Naming } from '../naming.js'
import { Misfit } from '../refusals.js'
import type { Context } from '../values/context.js'
import { readDate } from '../values/dates.js'
import { folded, type Kind } from '../values/kinds.js'
import { jsonDigits, toBigint, toNumber } from '../values/numbers.js'
import { type ScalarReader, scalarReader } from '../values/scalars.js'
import { MOST_LEVELS, TOO_DEEP } from '../values/size.js'
import { keptNumeral, withNumeralsKept } from './numbers.js'

const MAY_BE_LONG = /(?:^|[:,[])\s*-?\d(?:[\d.]{15}|[\d.]*[eE][+-]?\d\d)/
const PLACES_KEPT = 1000

/** A path in the item, with what has been worked out about it. The elements of a list share one. */
interface Place {
  readonly kind: Kind
  readonly key: string
  readonly column: string
  readonly read: ScalarReader | undefined
  /** Objects here have several options, of which the value picks one. */
  readonly union: boolean
  readonly inner: Map<string | Kind, Place | null | undefined>
}

function exactNumber(text: string, kind: Kind | undefined, isId: boolean): unknown {
  if (isId && /^\d+$/.test(text)) return text
  const digits = jsonDigits(text)
  const number = toNumber(text, digits, kind?.whole ?? false)
  if (!kind?.types.has('bigint')) return number
  return kind.types.has('number') && !(number instanceof Misfit) ? number : toBigint(text, digits)
}

export class JsonTyping {
  readonly #root: Place
  #problems: Problem[] = []
  #path: string[] = []
  /** The paths at which the value last read had a null that means absent. */
  absent: string[][] = []

  /** `segments` lead from the item to these values; empty where they are whole items. */
  constructor(
    kind: Kind,
    readonly segments: readonly string[],
    readonly naming: Naming,
    readonly context: Context,
  ) {
    this.#root = this.#placeOf(kind, '', segments.join('.'))
  }

  /** `parsed` is what `JSON.parse` made of the text. */
  read(text: string, parsed: unknown, problems: Problem[]): unknown {
    this.#problems = problems
    this.#path = [...this.segments]
    this.absent = []
    try {
      const exact = MAY_BE_LONG.test(text)
        ? this.#restored(
            JSON.parse(withNumeralsKept(text, (numeral) => MAY_BE_LONG.test(numeral))),
            this.#root,
          )
        : parsed
      return this.#typed(exact, this.#root)
    } catch (error) {
      // The list of problems is full, and holds them all.
      if (error instanceof ResourceError) return undefined
      if (!(error instanceof RangeError)) throw error
      problems.push([this.segments.join('.'), TOO_DEEP])
      return undefined
    }
  }

  #placeOf(kind: Kind, key: string, column: string): Place {
    const { types, formats, values } = kind
    const iso = ['date', 'datetime', 'time'].some((format) => formats.has(format))
    const spelt = types.has('date') || types.has('bigint') || iso || values.some((v) => typeof v === 'bigint')
    const listed = types.size === 0 && values.every((value) => typeof value === 'string')
    const read = !kind.text && (spelt || listed) ? scalarReader(kind, column, this.context) : undefined
    const holders = kind.variants.filter((variant) => variant.type === 'object')
    return { kind, key, column, read, union: holders.length > 1, inner: new Map() }
  }

  /** Null for a key that is left out, undefined for one that has no place. */
  #member(place: Place, name: string): Place | null | undefined {
    if (place.inner.has(name)) return place.inner.get(name)
    const within = (key: string): string => (place.column ? `${place.column}.${key}` : key)
    const given = this.naming.get(folded(within(name)))
    const wanted = given?.slice(given.startsWith(`${place.column}.`) ? place.column.length + 1 : 0) ?? name
    const key = place.kind.open ? wanted : (place.kind.keyFor(wanted) ?? wanted)
    const kind = key === '__proto__' && !place.kind.types.has('any') ? undefined : place.kind.at(key)
    const column = within(place.kind.keys.includes(key) ? key : '*')
    const member = given === null ? null : kind && this.#placeOf(kind, key, column)
    if (place.inner.size < PLACES_KEPT) place.inner.set(name, member)
    return member
  }

  #element(place: Place, position: number): Place | undefined {
    const kind = place.kind.at(Math.min(position, PLACES_KEPT / 10))
    if (kind && !place.inner.has(kind)) place.inner.set(kind, this.#placeOf(kind, '', place.column))
    return (kind && place.inner.get(kind)) ?? undefined
  }

  #kept(value: unknown): unknown {
    if (!(value instanceof Misfit)) return value
    this.#problems.push([this.#path.join('.'), value.message])
    return undefined
  }

  #below<T>(key: string, work: () => T): T {
    if (this.#path.push(key) > MOST_LEVELS) throw new RangeError('too deep')
    const value = work()
    this.#path.pop()
    return value
  }

  #restored(value: unknown, place: Place | undefined): unknown {
    const numeral = keptNumeral(value)
    if (numeral) return this.#kept(exactNumber(numeral, place?.kind, place?.column === 'id'))
    if (Array.isArray(value))
      return value.map((part, i) =>
        this.#below(`${i}`, () => this.#restored(part, place && this.#element(place, i))),
      )
    if (!isDoc(value)) return value
    for (const [name, part] of Object.entries(value)) {
      const member = place && this.#member(place, name)
      if (member === null) continue
      const restored = this.#below(member?.key ?? name, () => this.#restored(part, member))
      put(value, name, restored)
    }
    return value
  }

  #number(value: number, { kind, column }: Place): unknown {
    const { types } = kind
    if (column === 'id' && Number.isSafeInteger(value)) return String(value)
    if (types.has('number') || types.has('any') || kind.values.includes(value)) return value
    if (types.has('bigint') && Number.isSafeInteger(value)) return BigInt(value)
    return types.has('date') ? this.#kept(readDate(String(value), column, this.context)) : value
  }

  #typed(value: unknown, place: Place | undefined): unknown {
    if (!place) return value
    if (typeof value === 'string') return place.read ? this.#kept(place.read(value)) : value
    if (typeof value === 'number') return this.#number(value, place)
    if (typeof value !== 'object' || place.kind.types.has('any')) return value
    if (Array.isArray(value))
      return value.map((part, i) => this.#below(`${i}`, () => this.#typed(part, this.#element(place, i))))
    if (!isDoc(value) || !place.kind.types.has('object')) return value
    if (place.union)
      return revive(place.kind.readings, value, this.#path, { problems: this.#problems, hidden: [] })
    return this.#object(value, place)
  }

  #object(value: Doc, place: Place): Doc {
    const doc: Doc = {}
    for (const name of Object.keys(value)) {
      if (this.#problems.length >= MOST_PROBLEMS) break
      const member = this.#member(place, name)
      if (member === null) continue
      const part = value[name]
      if (this.#path.push(member?.key ?? name) > MOST_LEVELS) throw new RangeError('too deep')
      if (!member) {
        const flags = `or pass --ignore ${JSON.stringify(this.#path.filter((key) => !/^\d+$/.test(key)).join('.'))} or --rename`
        const known = place.kind.keys.filter((key) => key !== '_etag')
        this.#problems.push([
          this.#path.join('.'),
          place === this.#root && this.segments.length === 0 && isDoc(Array.isArray(part) ? part[0] : part)
            ? `is not in the schema (${suggest(name, known)}); if it holds the items, import only a list of them, as from jq, ${flags}`
            : `is not in the schema; ${suggest(name, known)} (${flags})`,
        ])
      } else if (Object.hasOwn(doc, member.key)) {
        this.#problems.push([this.#path.join('.'), `is given twice; remove or --ignore "${name}"`])
      } else if (part === null && this.#nullIsAbsence(member)) {
        this.absent.push([...this.#path])
      } else {
        const typed = this.#typed(part, member)
        if (typed !== undefined) put(doc, member.key, typed)
      }
      this.#path.pop()
    }
    return doc
  }

  /** Tables that are saved as JSON have null for every empty cell. */
  #nullIsAbsence({ kind, column }: Place): boolean {
    if (column === 'id' || column === 'created' || column === 'updated') return true
    return kind.optional && !kind.nullable && !kind.types.has('any')
  }
}
