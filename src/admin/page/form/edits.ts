/**
 * A form is an item and the edits made to it, kept apart. A field without an edit never passes through a control,
 * so it cannot be altered, and the same edits can be laid over a newer version of the item.
 */
import type { Field, Shape } from '../schema/shapes.js'
import { type Fields, isObject, isSame, own } from '../schema/values.js'
import { isBlank, readText } from './texts.js'

export type Edit =
  | { readonly kind: 'unset' | 'null' | 'object' }
  | { readonly kind: 'text'; readonly text: string }
  | { readonly kind: 'rows'; readonly rows: readonly string[] }

export type Path = readonly string[]
export type Edits = ReadonlyMap<string, Edit>
export type Issues = Readonly<Record<string, readonly string[]>>

/** A key starts with those of the objects around it, whatever characters the names hold. */
export function keyOf(path: Path): string {
  return path.map((name) => JSON.stringify(name)).join('')
}

export function isTouched(edits: Edits, path: Path): boolean {
  const prefix = keyOf(path)
  return [...edits.keys()].some((key) => key.startsWith(prefix))
}

export function withoutEdits(edits: Edits, path: Path): Edits {
  const prefix = keyOf(path)
  return new Map([...edits].filter(([key]) => !key.startsWith(prefix)))
}

/** What the empty controls of a new object stand for. */
export function blankObject(fields: readonly Field[]): Fields {
  const required = fields.filter(({ optional, readOnly }) => !optional && !readOnly)
  return Object.fromEntries(required.map(({ key, shape }) => [key, blankOf(shape)]))
}

function blankOf(shape: Shape): unknown {
  if (shape.nullable) return null
  if (shape.kind === 'object') return blankObject(shape.fields)
  if (shape.kind === 'text' && shape.admitsEmpty) return ''
  if (shape.kind === 'list') return []
  return shape.kind === 'boolean' ? false : undefined
}

/** The value that the fields of an object are edited from. */
export function objectBase(shape: Shape & { kind: 'object' }, stored: unknown): Fields {
  if (isObject(stored)) return stored
  return isObject(shape.default) ? shape.default : blankObject(shape.fields)
}

export interface Outcome {
  readonly values: Fields
  readonly issues: Issues
}

/** In a `fresh` object, which is not stored yet, a required field that was left alone is an issue. */
export function applyEdits(fields: readonly Field[], base: Fields, edits: Edits, fresh: boolean): Outcome {
  const issues = new Map<string, string[]>()

  function read(shape: Shape, text: string, path: Path): unknown {
    const reading = isBlank(shape, text) ? { problem: 'Enter a value.' } : readText(shape, text)
    if ('value' in reading) return reading.value
    issues.set(path.join('.'), [reading.problem])
    return text
  }

  function applyTo({ shape, optional }: Field, stored: unknown, path: Path, isNew: boolean): unknown {
    const edit = edits.get(keyOf(path))
    if (edit?.kind === 'unset') return undefined
    if (edit?.kind === 'null') return null
    if (edit?.kind === 'text') {
      if (isBlank(shape, edit.text) && (optional || shape.nullable)) return shape.nullable ? null : undefined
      return read(shape, edit.text, path)
    }
    if (edit?.kind === 'rows' && shape.kind === 'list') {
      return edit.rows.map((text, i) => read(shape.element, text, [...path, String(i)]))
    }
    if (shape.kind === 'object' && (isTouched(edits, path) || (isNew && isObject(stored)))) {
      return applyWithin(shape.fields, objectBase(shape, stored), path, isNew || !isObject(stored))
    }
    return isNew && !optional && stored === undefined ? read(shape, '', path) : stored
  }

  function applyWithin(members: readonly Field[], stored: Fields, above: Path, isNew: boolean): Fields {
    const edited = members
      .filter(({ readOnly }) => !readOnly)
      .map((field) => [field.key, applyTo(field, own(stored, field.key), [...above, field.key], isNew)])
    return { ...stored, ...Object.fromEntries(edited) }
  }

  return { values: applyWithin(fields, base, [], fresh), issues: Object.fromEntries(issues) }
}

/** The top-level fields that differ, in the form that an update takes. */
export function changesOf(base: Fields, values: Fields): Fields {
  const changed = Object.entries(values).filter(([key, value]) => !isSame(value, own(base, key)))
  const $unset = changed.flatMap(([key, value]) => (value === undefined ? key : []))
  return {
    ...Object.fromEntries(changed.filter(([, value]) => value !== undefined)),
    ...($unset.length > 0 && { $unset }),
  }
}
