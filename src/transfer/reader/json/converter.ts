/** Converts imported JSON to input for the schema. Only the types that JSON lacks are read from strings. */
import { revive } from '../../../codec/revive.js'
import { type Problem, ResourceError } from '../../../errors.js'
import { suggest } from '../../../schema/names.js'
import { type Doc, isDoc, put } from '../../../schema/values/documents.js'
import { MAX_PROBLEMS } from '../../../schema/zod/guarded.js'
import { BadValue } from '../errors.js'
import type { ReaderContext, Renames } from '../values/context.js'
import { readDate } from '../values/dates.js'
import { type ExpectedType, foldName } from '../values/expected-type.js'
import { jsonDigits, toBigint, toNumber } from '../values/numbers.js'
import { type ScalarReader, scalarReader } from '../values/scalars.js'
import { MAX_LEVELS, TOO_DEEP } from '../values/size.js'
import { keptNumeral, withNumeralsKept } from './numbers.js'

const MAY_BE_LONG = /(?:^|[:,[])\s*-?\d(?:[\d.]{15}|[\d.]*[eE][+-]?\d\d)/
const MAX_CACHED = 1000

/** A path in the item, with what is cached about it. The elements of a list share one position. */
interface Position {
  readonly expected: ExpectedType
  readonly key: string
  readonly column: string
  readonly read: ScalarReader | undefined
  readonly inner: Map<string | ExpectedType, Position | null | undefined>
}

function exactNumber(text: string, expected: ExpectedType | undefined, isId: boolean): unknown {
  if (isId && /^\d+$/.test(text)) return text
  const digits = jsonDigits(text)
  const number = toNumber(text, digits, expected?.whole ?? false)
  if (!expected?.types.has('bigint')) return number
  return expected.types.has('number') && !(number instanceof BadValue) ? number : toBigint(text, digits)
}

export class JsonConverter {
  readonly #root: Position
  #problems: Problem[] = []
  #path: string[] = []
  /** The paths at which the last value read had a null that means absent. */
  absent: string[][] = []

  /** `segments` is the path of these values in the item. It is empty if they are whole items. */
  constructor(
    expected: ExpectedType,
    readonly segments: readonly string[],
    readonly renames: Renames,
    readonly context: ReaderContext,
  ) {
    this.#root = this.#positionOf(expected, '', segments.join('.'))
  }

  /** `parsed` is what `JSON.parse` made of the text. */
  read(text: string, parsed: unknown, problems: Problem[]): unknown {
    this.#problems = problems
    this.#path = [...this.segments]
    this.absent = []
    try {
      if (!MAY_BE_LONG.test(text)) return this.#typed(parsed, this.#root)
      const marked = withNumeralsKept(text, (numeral) => MAY_BE_LONG.test(numeral))
      return this.#typed(this.#restored(JSON.parse(marked), this.#root), this.#root)
    } catch (error) {
      // The list of problems is full, and holds them all.
      if (error instanceof ResourceError) return undefined
      if (!(error instanceof RangeError)) throw error
      problems.push([this.segments.join('.'), TOO_DEEP])
      return undefined
    }
  }

  #positionOf(expected: ExpectedType, key: string, column: string): Position {
    const { types, formats, values } = expected
    const iso = ['date', 'datetime', 'time'].some((format) => formats.has(format))
    const spelt = types.has('date') || expected.takes('bigint') || iso
    const listed = types.size === 0 && values.every((value) => typeof value === 'string')
    const read =
      !expected.text && (spelt || listed) ? scalarReader(expected, { ...this.context, column }) : undefined
    return { expected, key, column, read, inner: new Map() }
  }

  /** Returns null for an ignored key, and undefined for a key that the schema lacks. */
  #member(position: Position, name: string): Position | null | undefined {
    if (position.inner.has(name)) return position.inner.get(name)
    const within = (key: string): string => (position.column ? `${position.column}.${key}` : key)
    const given = this.renames.get(foldName(within(name)))
    const wanted =
      given?.slice(given.startsWith(`${position.column}.`) ? position.column.length + 1 : 0) ?? name
    const key = position.expected.open ? wanted : (position.expected.keyFor(wanted) ?? wanted)
    const expected =
      key === '__proto__' && !position.expected.types.has('any') ? undefined : position.expected.at(key)
    const column = within(position.expected.keys.includes(key) ? key : '*')
    const member = given === null ? null : expected && this.#positionOf(expected, key, column)
    if (position.inner.size < MAX_CACHED) position.inner.set(name, member)
    return member
  }

  #element(position: Position, index: number): Position | undefined {
    const expected = position.expected.at(Math.min(index, MAX_CACHED / 10))
    if (expected && !position.inner.has(expected))
      position.inner.set(expected, this.#positionOf(expected, '', position.column))
    return (expected && position.inner.get(expected)) ?? undefined
  }

  #report(message: string): void {
    this.#problems.push([this.#path.join('.'), message])
  }

  #kept(value: unknown): unknown {
    if (!(value instanceof BadValue)) return value
    this.#report(value.message)
    return undefined
  }

  #below<T>(key: string, work: () => T): T {
    if (this.#path.push(key) > MAX_LEVELS) throw new RangeError('too deep')
    const value = work()
    this.#path.pop()
    return value
  }

  #restored(value: unknown, position: Position | undefined): unknown {
    const numeral = keptNumeral(value)
    if (numeral) return this.#kept(exactNumber(numeral, position?.expected, position?.column === 'id'))
    if (Array.isArray(value))
      return value.map((part, i) =>
        this.#below(`${i}`, () => this.#restored(part, position && this.#element(position, i))),
      )
    if (!isDoc(value)) return value
    for (const [name, part] of Object.entries(value)) {
      const member = position && this.#member(position, name)
      if (member === null) continue
      const restored = this.#below(member?.key ?? name, () => this.#restored(part, member))
      put(value, name, restored)
    }
    return value
  }

  #number(value: number, { expected, column }: Position): unknown {
    const { types } = expected
    if (column === 'id' && Number.isSafeInteger(value)) return String(value)
    if (types.has('number') || types.has('any') || expected.values.includes(value)) return value
    if (types.has('bigint') && Number.isSafeInteger(value)) return BigInt(value)
    return types.has('date') ? this.#kept(readDate(String(value), { ...this.context, column })) : value
  }

  #typed(value: unknown, position: Position | undefined): unknown {
    if (!position) return value
    if (typeof value === 'string') return position.read ? this.#kept(position.read(value)) : value
    if (typeof value === 'number') return this.#number(value, position)
    if (typeof value !== 'object' || position.expected.types.has('any')) return value
    if (Array.isArray(value))
      return value.map((part, i) => this.#below(`${i}`, () => this.#typed(part, this.#element(position, i))))
    if (!isDoc(value) || !position.expected.types.has('object')) return value
    if (position.expected.union)
      return revive(position.expected.branches, value, this.#path, { problems: this.#problems, hidden: [] })
    return this.#object(value, position)
  }

  #object(value: Doc, position: Position): Doc {
    const doc: Doc = {}
    for (const name of Object.keys(value)) {
      if (this.#problems.length >= MAX_PROBLEMS) break
      const member = this.#member(position, name)
      if (member === null) continue
      const part = value[name]
      if (this.#path.push(member?.key ?? name) > MAX_LEVELS) throw new RangeError('too deep')
      if (!member) {
        this.#report(this.#unknownKeyMessage(position, name, part))
      } else if (Object.hasOwn(doc, member.key)) {
        this.#report(`is given twice; remove or --ignore "${name}"`)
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

  #unknownKeyMessage(position: Position, name: string, value: unknown): string {
    const column = this.#path.filter((key) => !/^\d+$/.test(key)).join('.')
    const flags = `or pass --ignore ${JSON.stringify(column)} or --rename`
    const known = position.expected.keys.filter((key) => key !== '_etag')
    const inItem = position === this.#root && this.segments.length === 0
    return inItem && isDoc(Array.isArray(value) ? value[0] : value)
      ? `is not in the schema (${suggest(name, known)}); if it holds the items, import only a list of them, as from jq, ${flags}`
      : `is not in the schema; ${suggest(name, known)} (${flags})`
  }

  /** Tables that are saved as JSON have null for every empty cell. */
  #nullIsAbsence({ expected, column }: Position): boolean {
    if (column === 'id' || column === 'created' || column === 'updated') return true
    return expected.optional && !expected.nullable && !expected.types.has('any')
  }
}
