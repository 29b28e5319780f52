/** What a place in the schema takes, worked out once so that each value costs little. */

import * as core from 'zod/v4/core'
import { isOptional } from '../../../../rest/openapi/json-schema.js'
import type { Model } from '../../../../schema/model.js'
import { normalized } from '../../../../schema/normalizing.js'
import { partOf, type Reading, readingsOf } from '../../../../schema/readings.js'
import {
  allowedKeysOf,
  classOf,
  definitionOf,
  isOpaque,
  layersOf,
  otherKeysOf,
  type Schema,
  type Side,
  shapeOf,
  variantsOf,
} from '../../../../schema/zod-nodes.js'

export type Type = 'string' | 'number' | 'bigint' | 'boolean' | 'date' | 'list' | 'object' | 'any'

const TYPES: Record<string, Type> = {
  string: 'string',
  template_literal: 'string',
  number: 'number',
  bigint: 'bigint',
  boolean: 'boolean',
  date: 'date',
  array: 'list',
  tuple: 'list',
  object: 'object',
  record: 'object',
}
const SYSTEM: Record<string, Schema> = {
  id: new core.$ZodString({ type: 'string' }),
  created: new core.$ZodDate({ type: 'date' }),
  updated: new core.$ZodDate({ type: 'date' }),
  _etag: new core.$ZodString({ type: 'string' }),
}
const KEYS_KEPT = 1000

function typeOf(variant: Schema): Type | undefined {
  if (variant._zod.values) return undefined
  if (classOf(variant) === Date) return 'date'
  return isOpaque(variant) ? 'any' : TYPES[definitionOf(variant).type]
}

function formatsOf(variant: Schema): { format?: string; pattern?: RegExp }[] {
  const def = definitionOf(variant)
  const rules: object[] = [def, ...(def.checks ?? []).map((check) => check._zod.def)]
  return rules.filter((rule): rule is { format: string; pattern?: RegExp } => 'format' in rule)
}

/** A name without its case, accents, spaces and signs. */
export function folded(name: string): string {
  const plain = normalized(name, 'NFKD').toLowerCase()
  return plain.replace(/[\s_./\-\u0300-\u036f\p{Cf}]/gu, '')
}

export class Kind {
  /** Apart from the listed values. */
  readonly types: ReadonlySet<Type>
  /** Of enums and literals. */
  readonly values: readonly unknown[]
  readonly optional: boolean
  readonly nullable: boolean
  readonly whole: boolean
  /** The formats of its strings, such as `email` and `datetime`, with their patterns. */
  readonly formats: ReadonlyMap<string, RegExp | undefined>
  /** It takes free text, in which every character counts. */
  readonly text: boolean
  readonly keys: readonly string[]
  readonly variants: readonly Schema[]
  readonly #parts = new Map<string | number, Kind | undefined>()

  constructor(
    readonly schemas: readonly Schema[],
    readonly side: Side,
    readonly system: Record<string, Schema> = {},
  ) {
    const variants = schemas.flatMap((schema) => variantsOf(schema, side))
    const listed = variants.flatMap((variant) => [...(variant._zod.values ?? [])])
    const formats = variants.flatMap(formatsOf)
    this.variants = variants
    this.types = new Set(variants.flatMap((variant) => typeOf(variant) ?? []))
    this.values = listed.filter((value) => value !== null && value !== undefined)
    this.optional = schemas.some((schema) => isOptional(schema, side === 'input' ? 'create' : 'read'))
    this.nullable =
      listed.includes(null) ||
      schemas.some((schema) =>
        layersOf(schema, side).some((layer) => definitionOf(layer).type === 'nullable'),
      )
    this.whole = formats.some(({ format }) => format?.includes('int'))
    this.formats = new Map(formats.map(({ format, pattern }) => [format ?? '', pattern]))
    const isStrict = ({ format = '' }) => /^(?:date|time|datetime|email|uuid|guid)$/.test(format)
    this.text =
      this.types.has('any') || variants.some((v) => typeOf(v) === 'string' && !formatsOf(v).some(isStrict))
    this.keys = [...new Set([...variants.flatMap(namedKeysOf), ...Object.keys(system)])]
  }

  /** It keeps keys that it does not declare. */
  get open(): boolean {
    return this.variants.some((variant) => isOpaque(variant) || otherKeysOf(variant))
  }

  get readings(): readonly Reading[] {
    return this.schemas.flatMap(readingsOf)
  }

  at(key: string | number): Kind | undefined {
    if (this.#parts.has(key)) return this.#parts.get(key)
    const declared = this.variants.some((variant) => Object.hasOwn(shapeOf(variant), key))
    const parts =
      Object.hasOwn(this.system, key) && !declared
        ? [this.system[key] as Schema]
        : this.variants.flatMap((variant) => partOf(variant, key) ?? [])
    const same = [...this.#parts.values()].find(
      (kind) =>
        kind?.schemas.length === parts.length && kind.schemas.every((schema, i) => schema === parts[i]),
    )
    const kind = same ?? (parts.length > 0 ? new Kind(parts, this.side) : undefined)
    if (this.#parts.size < KEYS_KEPT) this.#parts.set(key, kind)
    return kind
  }

  /** The declared key that a name stands for, if it is exactly one. */
  keyFor(name: string): string | undefined {
    if (this.keys.includes(name)) return name
    const plain = folded(name)
    const [key, other] = this.keys.filter((key) => key !== '_etag' && plain !== '' && folded(key) === plain)
    return other === undefined ? key : undefined
  }
}

function namedKeysOf(variant: Schema): string[] {
  const def = definitionOf(variant)
  return def.type === 'record' ? [...(allowedKeysOf(def) ?? [])].map(String) : Object.keys(shapeOf(variant))
}

/** The kind of a whole item, with the keys that the store adds. */
export function itemKind(model: Model, side: Side): Kind {
  return new Kind([model.schema], side, SYSTEM)
}
