/** Summarises what one position in a schema takes. It is computed once, so that reading each value costs little. */

import { type Branch, branchesOf } from '../../../schema/branches.js'
import {
  childAt,
  declaresKey,
  type Format,
  hasLayer,
  isOpaque,
  mayBeMissing,
  type Schema,
  type Side,
  variantsOf,
} from '../../../schema/description.js'
import type { Model } from '../../../schema/model/model.js'
import { normalizeText } from '../../../schema/values/unicode.js'
import { SYSTEM_MEMBERS } from '../../../schema/zod/derive.js'

const TYPES = ['string', 'number', 'bigint', 'boolean', 'date', 'array', 'object', 'any'] as const

type TypeName = (typeof TYPES)[number]

const KEYS_KEPT = 1000

/** Returns a name without its case, accents, spaces and punctuation. */
export function foldName(name: string): string {
  const plain = normalizeText(name, 'NFKD').toLowerCase()
  return plain.replace(/[\s_./\-\u0300-\u036f\p{Cf}]/gu, '')
}

export class ExpectedType {
  /** The types, apart from those of the listed values. */
  readonly types: ReadonlySet<TypeName>
  /** The values of enums and literals. */
  readonly values: readonly unknown[]
  readonly optional: boolean
  readonly nullable: boolean
  readonly whole: boolean
  /** The formats of its strings, such as `email` and `datetime`, with their patterns. */
  readonly formats: ReadonlyMap<string, RegExp | undefined>
  /** It takes free text, in which every character counts. */
  readonly text: boolean
  /** It takes arrays or objects. */
  readonly structured: boolean
  /** Its cells may be JSON: it is structured, or takes more than one type of scalar. */
  readonly mixed: boolean
  /** It is a union of several objects. */
  readonly union: boolean
  readonly keys: readonly string[]
  readonly variants: readonly Schema[]
  readonly #parts = new Map<string | number, ExpectedType | undefined>()

  constructor(
    readonly schemas: readonly Schema[],
    readonly side: Side,
    readonly system: Record<string, Schema> = {},
  ) {
    const variants = schemas.flatMap((schema) => variantsOf(schema, side))
    const listed = variants.flatMap((variant) => [...(variant.values ?? [])])
    const formats = variants.flatMap((variant) => variant.formats)
    this.variants = variants
    this.types = new Set(TYPES.filter((type) => variants.some((variant) => variant.type === type)))
    this.values = listed.filter((value) => value !== null && value !== undefined)
    this.optional = schemas.some((schema) => mayBeMissing(schema, side))
    this.nullable = listed.includes(null) || schemas.some((schema) => hasLayer(schema, side, 'nullable'))
    this.whole = formats.some(({ name }) => name.includes('int'))
    this.formats = new Map(formats.map(({ name, pattern }) => [name, pattern]))
    const isStrict = ({ name }: Format) => /^(?:date|time|datetime|email|uuid|guid)$/.test(name)
    this.text =
      this.types.has('any') || variants.some((v) => v.type === 'string' && !v.formats.some(isStrict))
    this.structured = this.types.has('any') || this.types.has('array') || this.types.has('object')
    this.mixed = this.structured || new Set([...this.types, ...this.values.map((v) => typeof v)]).size > 1
    this.union = variants.filter((variant) => variant.type === 'object').length > 1
    this.keys = [...new Set([...variants.flatMap(namedKeysOf), ...Object.keys(system)])]
  }

  /** It keeps keys that it does not declare. */
  get open(): boolean {
    return this.variants.some((variant) => isOpaque(variant) || variant.otherKeys)
  }

  get branches(): readonly Branch[] {
    return this.schemas.flatMap(branchesOf)
  }

  /** True if it takes this type, or lists a value of it. */
  takes(type: 'number' | 'bigint' | 'boolean'): boolean {
    return this.types.has(type) || this.values.some((value) => typeof value === type)
  }

  at(key: string | number): ExpectedType | undefined {
    if (this.#parts.has(key)) return this.#parts.get(key)
    const parts =
      Object.hasOwn(this.system, key) && !declaresKey(this.variants, key)
        ? [this.system[key] as Schema]
        : this.variants.flatMap((variant) => childAt(variant, key) ?? [])
    const same = [...this.#parts.values()].find(
      (expected) =>
        expected?.schemas.length === parts.length &&
        expected.schemas.every((schema, i) => schema === parts[i]),
    )
    const expected = same ?? (parts.length > 0 ? new ExpectedType(parts, this.side) : undefined)
    if (this.#parts.size < KEYS_KEPT) this.#parts.set(key, expected)
    return expected
  }

  /** Returns the declared key that a name stands for, if there is exactly one. */
  keyFor(name: string): string | undefined {
    if (this.keys.includes(name)) return name
    const plain = foldName(name)
    const [key, other] = this.keys.filter((key) => key !== '_etag' && plain !== '' && foldName(key) === plain)
    return other === undefined ? key : undefined
  }
}

function namedKeysOf({ recordKeys, members }: Schema): string[] {
  return recordKeys ? [...(recordKeys.allowed ?? [])].map(String) : Object.keys(members)
}

/** Returns the type of a whole item, with the system fields. */
export function expectedItemType(model: Model, side: Side): ExpectedType {
  return new ExpectedType([model.schema], side, SYSTEM_MEMBERS)
}
