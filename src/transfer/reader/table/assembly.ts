/** Assembles the cells of a row into one object. */

import { keyProblem } from '../../../codec/revive.js'
import type { Problem } from '../../../errors.js'
import { narrowToObject } from '../../../schema/branches.js'
import { mayBeMissing } from '../../../schema/description.js'
import { SYSTEM_KEYS } from '../../../schema/model/model.js'
import { type Doc, isDoc, put } from '../../../schema/values/documents.js'
import { BadValue } from '../errors.js'
import type { ExpectedType } from '../values/expected-type.js'
import { cellReader, type RowContext } from './cell-readers.js'
import type { ColumnPath } from './layout.js'

export interface PlacedColumn {
  readonly position: number
  readonly path: ColumnPath
}

/** Reads the cells of one value. Returns undefined if they are all empty. */
type CellsReader = (cells: readonly string[], problems: Problem[]) => unknown

interface MemberReader {
  readonly key: string | number
  readonly read: CellsReader
  /** Returns the value of empty cells, when the parent object is known to exist. */
  readonly blank: (problems: Problem[]) => unknown
}

/** Stands for a cell that could not be read. It counts as filled, so that no default hides the error. */
const FAULTY = Symbol('faulty')
const MAY_BE_EXPORT =
  'is empty, which asks for the default unless this is an export; pass --text verbatim or --text marked'
const OTHER_OPTION = 'does not go with the other cells of this row; leave it empty'
const GIVEN_TWICE = 'is given both whole and in columns of its parts; empty one or the other'

function blankOf(
  expected: ExpectedType,
  path: ColumnPath,
  inner: MemberReader[],
  context: RowContext,
): MemberReader['blank'] {
  const alwaysWritten = expected.schemas.every((schema) => !mayBeMissing(schema, 'output'))
  const text = expected.text || expected.values.includes('')
  const defaulted = expected.optional && alwaysWritten && (expected.nullable || text)
  if (defaulted && context.mayBeExport)
    return (problems) => void problems.push([path.join('.'), MAY_BE_EXPORT])
  if (expected.optional && !(alwaysWritten && context.author === 'us' && (defaulted || inner.length > 0)))
    return () => undefined
  if (expected.nullable) return () => null
  if (text) return () => ''
  if (expected.types.has('array')) return () => []
  if (!expected.types.has('object')) return () => undefined
  return (problems) => objectOf({}, inner, [], problems)
}

function objectOf(
  doc: Doc,
  members: readonly MemberReader[],
  values: readonly unknown[],
  problems: Problem[],
): Doc {
  for (let i = 0; i < members.length; i++) {
    const { key, blank } = members[i] as MemberReader
    const value = values[i] === undefined && !Object.hasOwn(doc, key) ? blank(problems) : values[i]
    if (value !== undefined && value !== FAULTY) put(doc, key as string, value)
  }
  return doc
}

function oneCellReader(
  expected: ExpectedType,
  { position, path }: PlacedColumn,
  declared: boolean,
  context: RowContext,
): CellsReader {
  const read = cellReader(expected, path.map(String), declared, context)
  const nulls = context.options.null ?? []
  return (cells, problems) => {
    const cell = cells[position]
    if (!cell) return undefined
    if (nulls.length > 0 && nulls.includes(cell.trim())) return expected.nullable ? null : undefined
    const value = read(cell, problems)
    if (!(value instanceof BadValue)) return value
    problems.push([path.join('.'), value.message])
    return FAULTY
  }
}

/** zod would silently drop the cells that belong to another option of a union. */
function checkOption(expected: ExpectedType, doc: Doc, path: ColumnPath, problems: Problem[]): void {
  const branches = narrowToObject(expected.branches, doc)
  for (const key of Object.keys(doc)) {
    if (keyProblem(branches, [], key, { problems, hidden: [] }))
      problems.push([[...path, key].join('.'), OTHER_OPTION])
  }
}

function memberAt(
  parent: ExpectedType,
  path: ColumnPath,
  columns: readonly PlacedColumn[],
  context: RowContext,
): MemberReader {
  const key = path.at(-1) as string | number
  const expected = parent.at(key)
  const absent = (): undefined => undefined
  if (!expected) {
    const read: CellsReader = (cells, problems) => {
      if (columns.some(({ position }) => cells[position]))
        problems.push([path.join('.'), 'is worked out by the schema; leave it empty in a new row'])
    }
    return { key, read, blank: absent }
  }
  const declared =
    typeof key === 'number' ? parent.variants.some(({ kind }) => kind === 'tuple') : parent.keys.includes(key)
  const { read, members } = readerAt(expected, path, columns, declared, context)
  const system = path.length === 1 && SYSTEM_KEYS.includes(String(key))
  const mayLack = !declared || system || parent.union
  return { key, read, blank: mayLack ? absent : blankOf(expected, path, members, context) }
}

function readerAt(
  expected: ExpectedType,
  path: ColumnPath,
  columns: readonly PlacedColumn[],
  declared: boolean,
  context: RowContext,
): { read: CellsReader; members: MemberReader[] } {
  const whole = columns.find((column) => column.path.length === path.length)
  const own = whole && oneCellReader(expected, whole, declared, context)
  const keys = [...new Set(columns.flatMap((column) => column.path[path.length] ?? []))]
  if (own && keys.length === 0) return { read: own, members: [] }
  const list = keys.every((key) => typeof key === 'number')
  if (list) keys.sort((a, b) => Number(a) - Number(b))
  const members = keys.map((key) => {
    const within = columns.filter((column) => column.path[path.length] === key)
    return memberAt(expected, [...path, key], within, context)
  })
  const union = expected.side === 'input' && expected.union
  const read: CellsReader = (cells, problems) => {
    const base = own?.(cells, problems)
    const values = members.map((member) => member.read(cells, problems))
    const filled = values.some((value) => value !== undefined)
    if (!filled && !isDoc(base)) return base
    if (base !== undefined && base !== FAULTY && (list || !isDoc(base)))
      problems.push([path.join('.'), GIVEN_TWICE])
    if (list) {
      const elements = members.map(({ blank }, i) => (values[i] === undefined ? blank(problems) : values[i]))
      return elements.filter((value) => value !== undefined && value !== FAULTY)
    }
    const doc = objectOf(isDoc(base) ? base : {}, members, values, problems)
    if (union) checkOption(expected, doc, path, problems)
    return doc
  }
  return { read, members }
}

export function rowAssembler(
  item: ExpectedType,
  columns: readonly PlacedColumn[],
  context: RowContext,
): (cells: readonly string[], problems: Problem[]) => Doc {
  const { read, members } = readerAt(item, [], columns, true, context)
  return (cells, problems) => {
    const doc = read(cells, problems)
    return isDoc(doc) ? doc : objectOf({}, members, [], problems)
  }
}
