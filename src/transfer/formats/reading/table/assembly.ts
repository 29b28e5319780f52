/** Puts the cells of a row together as one object. */

import { keyProblem } from '../../../../codec/revive.js'
import type { Problem } from '../../../../errors.js'
import { mayBeMissing } from '../../../../schema/description.js'
import { type Doc, isDoc, put } from '../../../../schema/documents.js'
import { SYSTEM_KEYS } from '../../../../schema/model.js'
import { narrowToObject } from '../../../../schema/readings.js'
import { Misfit } from '../refusals.js'
import type { Context } from '../values/context.js'
import type { Kind } from '../values/kinds.js'
import { cellReader } from './cell-readers.js'
import type { Path } from './headers.js'
import type { Writer } from './texts.js'

export interface Placed {
  readonly position: number
  readonly path: Path
}

export interface Style {
  readonly writer: Writer
  /** The file may be our export, in which an empty cell never asks for a default. */
  readonly doubtsDefaults: boolean
}

/** Undefined where all its cells are empty. */
export type Part = (cells: readonly string[], problems: Problem[]) => unknown

interface Member {
  readonly key: string | number
  readonly read: Part
  /** What its empty cells stand for, once the object around it is known to be there. */
  readonly blank: (problems: Problem[]) => unknown
}

/** It counts as filled, so that no default hides the fault. */
const FAULTY = Symbol('faulty')
const DOUBT =
  'is empty, which asks for the default unless this is an export; pass --text verbatim or --text marked'

function hasType(kind: Kind, ...types: string[]): number {
  return kind.variants.filter((variant) => types.includes(variant.kind)).length
}

function blankOf(kind: Kind, path: Path, inner: Member[], style: Style): Member['blank'] {
  const alwaysWritten = kind.schemas.every((schema) => !mayBeMissing(schema, 'output'))
  const text = kind.text || kind.values.includes('')
  const defaulted = kind.optional && alwaysWritten && (kind.nullable || text)
  if (defaulted && style.doubtsDefaults) return (problems) => void problems.push([path.join('.'), DOUBT])
  if (kind.optional && !(alwaysWritten && style.writer === 'us' && (defaulted || inner.length > 0)))
    return () => undefined
  if (kind.nullable) return () => null
  if (text) return () => ''
  if (kind.types.has('array')) return () => []
  if (!kind.types.has('object')) return () => undefined
  return (problems) => objectOf({}, inner, [], problems)
}

function objectOf(
  doc: Doc,
  members: readonly Member[],
  values: readonly unknown[],
  problems: Problem[],
): Doc {
  for (let i = 0; i < members.length; i++) {
    const { key, blank } = members[i] as Member
    const value = values[i] === undefined && !Object.hasOwn(doc, key) ? blank(problems) : values[i]
    if (value !== undefined && value !== FAULTY) put(doc, key as string, value)
  }
  return doc
}

function cellPart(
  kind: Kind,
  { position, path }: Placed,
  declared: boolean,
  style: Style,
  context: Context,
): Part {
  const read = cellReader(kind, path.map(String), declared, style.writer, context)
  const nulls = context.options.null ?? []
  return (cells, problems) => {
    const cell = cells[position]
    if (!cell) return undefined
    if (nulls.length > 0 && nulls.includes(cell.trim())) return kind.nullable ? null : undefined
    const value = read(cell, problems)
    if (!(value instanceof Misfit)) return value
    problems.push([path.join('.'), value.message])
    return FAULTY
  }
}

/** zod would drop in silence the cells that belong to another option of a union. */
function checkOption(kind: Kind, doc: Doc, path: Path, problems: Problem[]): void {
  const readings = narrowToObject(kind.readings, doc)
  for (const key of Object.keys(doc)) {
    if (keyProblem(readings, [], key, { problems, hidden: [] }))
      problems.push([
        [...path, key].join('.'),
        'does not go with the other cells of this row; leave it empty',
      ])
  }
}

function memberOf(
  parent: Kind,
  path: Path,
  columns: readonly Placed[],
  style: Style,
  context: Context,
): Member {
  const key = path.at(-1) as string | number
  const kind = parent.at(key)
  const absent = (): undefined => undefined
  if (!kind) {
    const read: Part = (cells, problems) => {
      if (columns.some(({ position }) => cells[position]))
        problems.push([path.join('.'), 'is worked out by the schema; leave it empty in a new row'])
    }
    return { key, read, blank: absent }
  }
  const declared = typeof key === 'number' ? hasType(parent, 'tuple') > 0 : parent.keys.includes(key)
  const { read, members } = childAt(kind, path, columns, declared, style, context)
  const system = path.length === 1 && SYSTEM_KEYS.includes(String(key))
  const mayLack = !declared || system || hasType(parent, 'object', 'record') > 1
  return { key, read, blank: mayLack ? absent : blankOf(kind, path, members, style) }
}

function childAt(
  kind: Kind,
  path: Path,
  columns: readonly Placed[],
  declared: boolean,
  style: Style,
  context: Context,
): { read: Part; members: Member[] } {
  const whole = columns.find((column) => column.path.length === path.length)
  const own = whole && cellPart(kind, whole, declared, style, context)
  const keys = [...new Set(columns.flatMap((column) => column.path[path.length] ?? []))]
  if (own && keys.length === 0) return { read: own, members: [] }
  const list = keys.every((key) => typeof key === 'number')
  if (list) keys.sort((a, b) => Number(a) - Number(b))
  const members = keys.map((key) => {
    const within = columns.filter((column) => column.path[path.length] === key)
    return memberOf(kind, [...path, key], within, style, context)
  })
  const union = kind.side === 'input' && hasType(kind, 'object', 'record') > 1
  const read: Part = (cells, problems) => {
    const base = own?.(cells, problems)
    const values = members.map((member) => member.read(cells, problems))
    const filled = values.some((value) => value !== undefined)
    if (!filled && !isDoc(base)) return base
    if (base !== undefined && base !== FAULTY && (list || !isDoc(base)))
      problems.push([
        path.join('.'),
        'is given both whole and in columns of its parts; empty one or the other',
      ])
    if (list) {
      const elements = members.map(({ blank }, i) => (values[i] === undefined ? blank(problems) : values[i]))
      return elements.filter((value) => value !== undefined && value !== FAULTY)
    }
    const doc = objectOf(isDoc(base) ? base : {}, members, values, problems)
    if (union) checkOption(kind, doc, path, problems)
    return doc
  }
  return { read, members }
}

export function assemblyOf(
  item: Kind,
  columns: readonly Placed[],
  style: Style,
  context: Context,
): (cells: readonly string[], problems: Problem[]) => Doc {
  const { read, members } = childAt(item, [], columns, true, style, context)
  return (cells, problems) => {
    const doc = read(cells, problems)
    return isDoc(doc) ? doc : objectOf({}, members, [], problems)
  }
}
