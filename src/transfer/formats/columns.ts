/** Lays out a resource's items as CSV columns. They depend on the schema alone, so import finds the same ones. */
import {
  admitsNull,
  isAnything,
  mayBeMissing,
  type Schema,
  typesOf,
  variantsOf,
} from '../../schema/description.js'
import { resolvePath } from '../../schema/model/fields.js'
import type { Model } from '../../schema/model/model.js'
import { isWithin } from '../../schema/values/object-paths.js'

/**
 * `json` is for arrays, records, unions and the output of transforms. An `object` column comes before the columns of
 * an object's fields, if those alone cannot tell whether it is absent, null or empty.
 */
export type CellType = 'string' | 'number' | 'bigint' | 'boolean' | 'date' | 'json' | 'object'

export interface CsvColumn {
  readonly header: string
  /** Empty for the column that gathers the undeclared fields of a loose item. */
  readonly segments: readonly string[]
  readonly type: CellType
  /** What an empty cell stands for: the first of these that the schema admits. */
  readonly blank: 'absent' | 'null' | 'empty'
  /** For the column of undeclared fields: the keys that have columns of their own. */
  readonly declared?: readonly string[]
}

interface ColumnGroup {
  readonly columns: CsvColumn[]
  /** True if at least one of these cells is filled whenever the parent object exists. */
  readonly shows: boolean
}

interface Position {
  readonly segments: readonly string[]
  readonly omit: readonly string[]
  /** An object on the way here may be absent or null. */
  readonly mayLack: boolean
  readonly around: readonly Schema[]
}

const SCALARS: readonly string[] = ['string', 'number', 'bigint', 'boolean', 'date']
/** A recursive schema that is built afresh at each level has no end, so the columns stop at this depth. */
const MAX_LEVELS = 5
const OTHERS = '*'

function cellTypeOf(variants: readonly Schema[]): CellType {
  const [type, ...others] = new Set(variants.flatMap(typesOf))
  return type && others.length === 0 && SCALARS.includes(type) ? (type as CellType) : 'json'
}

function columnAt(segments: readonly string[], type: CellType, blank: CsvColumn['blank']): CsvColumn {
  return { header: segments.join('.'), segments, type, blank }
}

/** Returns the object schema of a value, if it has fixed keys and can therefore be spread over columns. */
function spreadable(member: Schema, { around }: Position): Schema | undefined {
  const [object, ...others] = variantsOf(member, 'output').filter((variant) => typesOf(variant).length > 0)
  if (!object || others.length > 0 || object.otherKeys || Object.keys(object.members).length === 0)
    return undefined
  return around.includes(object) || around.length > MAX_LEVELS ? undefined : object
}

function membersOf(object: Schema, at: Position): ColumnGroup[] {
  const shape = object.members
  const keys = Object.keys(shape).filter((key) => at.segments.length > 0 || key !== 'id')
  return keys.flatMap((key) => {
    const segments = [...at.segments, key]
    if (at.omit.includes(segments.join('.'))) return []
    // The header of a field named "a.b" must not also be that of "b" inside "a".
    const whole = keys.some((other) => other.startsWith(`${key}.`))
    return columnsFor(shape[key] as Schema, { ...at, segments, around: [...at.around, object] }, whole)
  })
}

function columnsFor(member: Schema, at: Position, whole: boolean): ColumnGroup {
  const variants = variantsOf(member, 'output')
  const optional = mayBeMissing(member, 'output')
  const nullable = admitsNull(member) || variants.some((variant) => isAnything(variant))
  const blank = optional || at.mayLack ? 'absent' : nullable ? 'null' : 'empty'
  const object = whole ? undefined : spreadable(member, at)
  if (!object) return { columns: [columnAt(at.segments, cellTypeOf(variants), blank)], shows: !optional }
  const parts = membersOf(object, { ...at, mayLack: at.mayLack || optional || nullable })
  const columns = parts.flatMap((part) => part.columns)
  const filled = parts.some((part) => part.shows)
  const blankStates = [optional, nullable, !filled].filter(Boolean).length
  if (blankStates < 2) return { columns, shows: blankStates === 0 }
  return { columns: [columnAt(at.segments, 'object', blank), ...columns], shows: !optional }
}

/** Returns the column of a path inside a value that is otherwise one cell, such as a key of a record. */
function innerColumn(model: Model, path: string): CsvColumn {
  const segments = path.split('.')
  if (path === '_etag') return columnAt(segments, 'string', 'empty')
  const resolved = resolvePath(model.schema, segments)
  return columnAt(segments, typeof resolved === 'string' ? 'json' : cellTypeOf(resolved.variants), 'absent')
}

export interface ColumnChoice {
  /** In order. An object's path gives the columns of its fields. The default is the id, every field and the times. */
  readonly paths?: readonly string[] | undefined
  /** Paths that get no column. */
  readonly omit?: readonly string[] | undefined
}

export function csvColumnsOf(model: Model, { paths, omit = [] }: ColumnChoice = {}): CsvColumn[] {
  const declared = ['id', 'created', 'updated', '_etag', ...model.keys]
  const all = [
    columnAt(['id'], 'string', 'empty'),
    ...membersOf(model.schema, { segments: [], omit, mayLack: false, around: [] }).flatMap(
      (part) => part.columns,
    ),
    ...(model.loose ? [{ ...columnAt([], 'json', 'absent'), header: OTHERS, declared }] : []),
    columnAt(['created'], 'date', 'empty'),
    columnAt(['updated'], 'date', 'empty'),
  ]
  if (!paths) return all
  const chosen = paths.flatMap((path) => {
    const within = all.filter((column) => !column.declared && isWithin(column.header, path))
    return within.length > 0 ? within : innerColumn(model, path)
  })
  return [...new Map(chosen.map((column) => [column.header, column])).values()]
}
