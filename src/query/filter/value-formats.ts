/**
 * Tests a filter's value against a path's format: the values of an enum, a string format such as a UUID, or whole
 * numbers.
 */

import { isOpaque, listedValues, type Schema } from '../../schema/description.js'
import { memoize } from '../../schema/memoize.js'
import { type Field, leavesAt } from '../../schema/model/fields.js'
import type { Model } from '../../schema/model/model.js'
import { sanitizerAt } from '../../schema/sanitizers.js'
import { formatOnly } from '../../schema/zod/derive.js'
import { accepts } from '../../schema/zod/parse.js'
import { termOf } from '../values/terms.js'

export interface ValueFormat {
  /** Zod's names for the formats, such as `uuid` and `date`. */
  readonly names: readonly string[]
  /** The values of its enums and literals. */
  readonly members: readonly unknown[]
  /** Also true for a string that the schema's sanitizers would turn into such a value. */
  holds(value: string | number): boolean
}

function testOf(leaf: Schema, { collation }: Field): ValueFormat['holds'] {
  const listed = listedValues(leaf)
  if (listed) {
    const terms = new Set(listed.map((value) => termOf(value, collation)))
    return (value) => terms.has(termOf(value, collation))
  }
  const { type } = leaf
  // A filter gives both as text.
  if (type === 'bigint' || type === 'date') return () => true
  // Lengths, bounds and refinements do not count: `age[ne]=-1` means what it says.
  const bare = formatOnly(leaf)
  return (value) => typeof value === type && accepts(bare, value)
}

function describe({ schema }: Model, field: Field): ValueFormat | undefined {
  // Date-times are compared as instants, in whatever form they come.
  if (field.collation === 'instant') return undefined
  const leaves = leavesAt(schema, field.segments)
  const names = [
    ...new Set(leaves.flatMap((leaf) => (leaf.template ? 'template' : leaf.formats.map(({ name }) => name)))),
  ]
  const members = leaves.flatMap((leaf) => listedValues(leaf) ?? []).filter((value) => value != null)
  if (leaves.some(isOpaque) || names.length + members.length === 0) return undefined
  const tests = leaves.map((leaf) => testOf(leaf, field))
  const fits = (value: string | number): boolean => tests.some((test) => test(value))
  const sanitize = sanitizerAt(schema, field.segments)
  const spellings = (text: string): string[] => [
    text,
    sanitize(text) ?? text,
    ...(field.collation === 'folded' ? [text.toLowerCase(), text.toUpperCase()] : []),
  ]
  return {
    names,
    members,
    holds: (value) => (typeof value === 'string' ? spellings(value).some(fits) : fits(value)),
  }
}

const formatsOf = memoize((_: Model) => new Map<Field, ValueFormat | undefined>())

/** Returns undefined if the schema says no more than the type. */
export function valueFormatOf(model: Model, field: Field): ValueFormat | undefined {
  const known = formatsOf(model)
  if (!known.has(field)) known.set(field, describe(model, field))
  return known.get(field)
}
