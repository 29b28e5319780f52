/** Resolves a dotted path in a schema, and describes the values that an index on it would hold. */
import { refuseDefinition } from '../../errors.js'
import {
  admitsNull,
  findFormat,
  isOpaque,
  listedValues,
  memberOf,
  type Schema,
  typesOf,
  variantsOf,
  withElements,
} from '../description.js'
import { suggest } from '../names.js'

/** How the strings at a path are compared. With `words`, a string counts as its words, and other values are ignored. */
export const COLLATIONS = ['plain', 'folded', 'instant', 'words'] as const

export type Collation = (typeof COLLATIONS)[number]

export interface CollatedPath {
  readonly segments: readonly string[]
  readonly collation: Collation
}

export type ValueType = 'string' | 'number' | 'bigint' | 'boolean' | 'date'

export interface Field extends CollatedPath {
  readonly path: string
  readonly types: ReadonlySet<ValueType>
  /** The path ends in an array or passes through one. */
  readonly many: boolean
  readonly endsInArray: boolean
  readonly nullable: boolean
  /** The path holds an enum or a boolean. It has few distinct values, and each gets a bitmap. */
  readonly few: boolean
  /** The path holds the output of a transform, so only the value shows its type. */
  readonly untyped: boolean
  /** The path holds date-times that may lack an offset. */
  readonly local: boolean
}

const ALL_TYPES: readonly ValueType[] = ['string', 'number', 'bigint', 'boolean', 'date']
/** Above this many values, a bitmap for each costs more memory than the sets beside them. */
const FEW_VALUES = 256

export interface ResolvedPath {
  variants: readonly Schema[]
  /** The prefixes of the path that are arrays. */
  arrays: string[]
  nullable: boolean
}

/** Follows a path through the schema's output. If the path leads nowhere, returns the reason as a string. */
export function resolvePath(schema: Schema, segments: readonly string[]): ResolvedPath | string {
  let variants = variantsOf(schema, 'output')
  let nullable = false
  const arrays: string[] = []
  for (const [depth, key] of segments.entries()) {
    if (variants.some((variant) => variant.elements)) arrays.push(segments.slice(0, depth).join('.'))
    const holders = withElements(variants)
    const members = holders.flatMap((holder) => (isOpaque(holder) ? holder : (memberOf(holder, key) ?? [])))
    if (members.length === 0 || key === '') {
      const keys = new Set(holders.flatMap((holder) => Object.keys(holder.members)))
      if (keys.size > 0 || depth === 0) return `is not in the schema; ${suggest(key, keys)}`
      return `is not in the schema: "${segments.slice(0, depth).join('.')}" has no field "${key}"`
    }
    variants = members.flatMap((member) => variantsOf(member, 'output'))
    nullable = members.some(admitsNull)
  }
  return { variants, arrays, nullable }
}

function valueTypesOf(leaf: Schema, path: string): readonly ValueType[] {
  const { kind } = leaf
  if (kind === 'transform') return ALL_TYPES
  const types = ALL_TYPES.filter((type) => typesOf(leaf).includes(type))
  if (types.length > 0 || leaf.values || kind === 'never' || kind === 'void') return types
  const [example] = Object.keys(leaf.members)
  const remedy = example
    ? `list a path inside it, such as "${path}.${example}"`
    : 'only strings, numbers, bigints, booleans, dates and arrays of them can be indexed'
  return refuseDefinition(path, `holds values of type ${kind}, which cannot be indexed; ${remedy}`)
}

export function systemField(path: string, type: ValueType): Field {
  const plain = { many: false, endsInArray: false, nullable: false, few: false, untyped: false, local: false }
  return { path, segments: [path], collation: 'plain', types: new Set([type]), ...plain }
}

/** Returns the field that a text search uses: the list of the words in the path's strings. */
export function wordsField(field: Field): Field {
  if (field.collation === 'instant' || !field.types.has('string'))
    refuseDefinition(field.path, 'is not text, so it cannot be in searchable')
  return { ...field, collation: 'words', types: new Set(['string']), many: true, few: false }
}

/** Returns the variants at a path, with an array's elements in its place. There are none if the schema lacks the path. */
export function leavesAt(schema: Schema, segments: readonly string[]): Schema[] {
  const resolved = resolvePath(schema, segments)
  return typeof resolved === 'string' ? [] : withElements(resolved.variants)
}

/** Describes a path that is to be indexed, or refuses it. */
export function describeField(schema: Schema, path: string, folded: boolean): Field {
  const segments = path.split('.')
  const resolved = resolvePath(schema, segments)
  if (typeof resolved === 'string') refuseDefinition(path, resolved)
  const leaves = withElements(resolved.variants)
  const types = new Set(leaves.flatMap((leaf) => valueTypesOf(leaf, path)))
  const strings = leaves.filter((leaf) => valueTypesOf(leaf, path).includes('string'))
  const instant = strings.some((leaf) => findFormat(leaf, 'datetime'))
  if (instant && !strings.every((leaf) => findFormat(leaf, 'datetime') || findFormat(leaf, 'date'))) {
    const remedy = 'use null for "no date", or z.string() to compare it all as text'
    refuseDefinition(path, `mixes date-times with other text, so it has no one order; ${remedy}`)
  }
  if (folded && (instant || !types.has('string')))
    refuseDefinition(path, 'is not text, so it cannot be in caseInsensitive')
  const untyped = leaves.some((leaf) => leaf.kind === 'transform')
  const endsInArray = resolved.variants.some((variant) => variant.elements)
  const values = leaves.map(listedValues)
  return {
    path,
    segments,
    collation: instant ? 'instant' : folded ? 'folded' : 'plain',
    types,
    many: endsInArray || resolved.arrays.length > 0,
    endsInArray,
    nullable: untyped || resolved.nullable,
    few: values.every(Boolean) && values.flat().length <= FEW_VALUES,
    untyped,
    local: strings.some((leaf) => findFormat(leaf, 'datetime')?.local),
  }
}
