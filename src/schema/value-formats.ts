/** What a path can hold beyond its type: the members of an enum, text in a format such as a UUID, whole numbers. */
import * as core from 'zod/v4/core'
import { termOf } from '../query/values/terms.js'
import { type Field, listedValues, resolvePath, withElements } from './fields.js'
import type { Model } from './model.js'
import { tidyAt } from './tidying.js'
import { definitionOf, isOpaque, type Schema } from './zod-nodes.js'

export interface Format {
  /** Zod's names for the formats, such as `uuid` and `date`. */
  readonly names: readonly string[]
  /** The values of its enums and literals. */
  readonly members: readonly unknown[]
  /** True also for text that the schema would trim or otherwise tidy into such a value. */
  holds(value: string | number): boolean
}

/** Lengths, bounds and refinements are no format: `age[ne]=-1` means what it says. */
const FORMAT_CHECKS = ['string_format', 'number_format']

function formatNames(leaf: Schema): string[] {
  const def = definitionOf(leaf)
  if (def.type === 'template_literal') return ['template']
  const rules: object[] = [def, ...(def.checks ?? []).map((check) => check._zod.def)]
  return rules.flatMap((rule) => ('format' in rule ? String(rule.format) : []))
}

function testOf(leaf: Schema, { collation }: Field): Format['holds'] {
  const listed = listedValues(leaf)
  if (listed) {
    const terms = new Set(listed.map((value) => termOf(value, collation)))
    return (value) => terms.has(termOf(value, collation))
  }
  const { def } = leaf._zod
  const type = def.type === 'template_literal' ? 'string' : def.type
  // Both come as text.
  if (type === 'bigint' || type === 'date') return () => true
  const checks = (def.checks ?? []).filter((check) => FORMAT_CHECKS.includes(check._zod.def.check))
  const bare = core.clone(leaf, { ...def, checks })
  return (value) => typeof value === type && core.safeParse(bare, value).success
}

function describe({ schema }: Model, field: Field): Format | undefined {
  const resolved = resolvePath(schema, field.segments)
  // Date-times are compared as instants, in whatever form they come.
  if (typeof resolved === 'string' || field.collation === 'instant') return undefined
  const leaves = withElements(resolved.variants)
  const names = [...new Set(leaves.flatMap(formatNames))]
  const members = leaves.flatMap((leaf) => listedValues(leaf) ?? []).filter((value) => value != null)
  if (leaves.some(isOpaque) || names.length + members.length === 0) return undefined
  const tests = leaves.map((leaf) => testOf(leaf, field))
  const fits = (value: string | number): boolean => tests.some((test) => test(value))
  const tidy = tidyAt(schema, field.segments)
  const spellings = (text: string): string[] => [
    text,
    tidy(text) ?? text,
    ...(field.collation === 'folded' ? [text.toLowerCase(), text.toUpperCase()] : []),
  ]
  return {
    names,
    members,
    holds: (value) => (typeof value === 'string' ? spellings(value).some(fits) : fits(value)),
  }
}

const formats = new WeakMap<Model, Map<Field, Format | undefined>>()

/** Undefined where the schema says no more than the type. */
export function formatOf(model: Model, field: Field): Format | undefined {
  const known = formats.get(model) ?? new Map<Field, Format | undefined>()
  if (!known.has(field)) formats.set(model, known.set(field, describe(model, field)))
  return known.get(field)
}
