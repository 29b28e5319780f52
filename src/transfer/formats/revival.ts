/** Reads dates and bigints back from JSON, at the places where a schema's output can be nothing else. */
import * as core from 'zod/v4/core'
import { type Doc, isDoc, put } from '../../schema/documents.js'
import { parseInstant } from '../../schema/instants.js'
import type { Model } from '../../schema/model.js'
import {
  classOf,
  definitionOf,
  elementsOf,
  isOpaque,
  otherKeysOf,
  type Schema,
  shapeOf,
  variantsOf,
} from '../../schema/zod-nodes.js'

const INTEGER = /^(?:0|-?[1-9]\d*)$/

function typesOf(variant: Schema): string[] {
  if (variant._zod.values) return [...variant._zod.values].map((value) => typeof value)
  if (classOf(variant) === Date) return ['date']
  const { type } = definitionOf(variant)
  return isOpaque(variant) ? ['string', 'opaque'] : [type === 'template_literal' ? 'string' : type]
}

function dateOf(text: string): Date | undefined {
  const date = new Date(text)
  if (date.toJSON() === text) return date
  const instant = parseInstant(text)
  return instant && !instant.local ? new Date(Math.floor(instant.time)) : undefined
}

/** One place in a schema. Those below it are made when a value leads there, since a schema may be recursive. */
export class Revival {
  readonly #variants: readonly Schema[]
  readonly #types: ReadonlySet<string>
  readonly #members = new Map<string, Revival>()
  #others: Revival | undefined
  #elements: Revival | undefined

  constructor(schemas: readonly Schema[]) {
    this.#variants = schemas.flatMap((schema) => variantsOf(schema, 'output'))
    this.#types = new Set(this.#variants.flatMap(typesOf))
  }

  static of({ schema }: Model): Revival {
    const root = new Revival([schema])
    const time = new Revival([new core.$ZodDate({ type: 'date' })])
    for (const key of ['created', 'updated']) root.#members.set(key, time)
    return root
  }

  /** The schema does not say what the value is, so text here may have been a date. */
  get opaque(): boolean {
    return this.#types.has('opaque')
  }

  #below(pick: (variant: Schema) => readonly Schema[] | Schema | undefined): Revival {
    return new Revival(
      this.#variants.flatMap((variant) => (isOpaque(variant) ? variant : (pick(variant) ?? []))),
    )
  }

  member(key: string): Revival {
    let member = this.#members.get(key)
    if (member) return member
    if (!this.#variants.some((variant) => Object.hasOwn(shapeOf(variant), key))) {
      this.#others ??= this.#below(otherKeysOf)
      return this.#others
    }
    member = this.#below((variant) =>
      Object.hasOwn(shapeOf(variant), key) ? shapeOf(variant)[key] : otherKeysOf(variant),
    )
    this.#members.set(key, member)
    return member
  }

  get elements(): Revival {
    this.#elements ??= this.#below(elementsOf)
    return this.#elements
  }

  revive(value: unknown): unknown {
    if (typeof value === 'string') {
      if (this.#types.has('string')) return value
      if (this.#types.has('bigint') && INTEGER.test(value)) return BigInt(value)
      return (this.#types.has('date') && dateOf(value)) || value
    }
    if (Array.isArray(value)) return value.map((element) => this.elements.revive(element))
    if (!isDoc(value)) return value
    const doc: Doc = {}
    for (const key of Object.keys(value)) put(doc, key, this.member(key).revive(value[key]))
    return doc
  }

  /** Whether `revive` gives this very value for its JSON. */
  restores(value: unknown): boolean {
    if (typeof value === 'string') return this.revive(value) === value
    if (value instanceof Date) return this.#types.has('date') && !this.#types.has('string')
    if (typeof value === 'bigint') return this.#types.has('bigint') && !this.#types.has('string')
    if (Array.isArray(value)) return value.every((element) => this.elements.restores(element))
    if (!isDoc(value)) return !Object.is(value, -0)
    return Object.keys(value).every((key) => this.member(key).restores(value[key]))
  }
}
