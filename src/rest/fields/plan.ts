/** Checks `fields` against the bindings, before anything is read or written. */

import { errorAt } from '../../errors.js'
import type { Schema } from '../../schema/description.js'
import { isOpaque, withElements } from '../../schema/description.js'
import { type Field, resolvePath } from '../../schema/model/fields.js'
import { isHidden } from '../../schema/model/hidden.js'
import { SYSTEM_KEYS } from '../../schema/model/model.js'
import { suggest } from '../../schema/names.js'
import type { Doc } from '../../schema/values/documents.js'
import type { Embed, Served } from '../bindings.js'
import { REST_LIMITS } from '../limits.js'
import { checkAs, refuseParameter } from '../request/parameters.js'
import type { ListSelection } from '../request/selection.js'
import type { FieldParams } from '../types.js'
import { childSelection, parseFieldParams } from './params.js'
import { type Entries, type Entry, parseFieldsText } from './text.js'

/** What to show of the items of one resource. */
export interface Level {
  readonly served: Served
  readonly shape: Shape
  /** What to read from Redis; undefined for whole items. */
  readonly paths: readonly string[] | undefined
  /** It shows more than the items hold. */
  readonly derived: boolean
  /** What it embeds depends on who asks. */
  readonly personal: boolean
  /** It can show one value many times. */
  readonly repeats: boolean
}

export interface Shape {
  readonly all: boolean
  readonly picks: readonly Pick[]
}

export type Pick = { readonly key: string; readonly name: string } & Source

type Source =
  | { readonly kind: 'value'; readonly inner: Shape | undefined }
  | { readonly kind: 'computed'; readonly rule: FieldParams; readonly params: Doc }
  | { readonly kind: 'reference'; readonly level: Level }
  | { readonly kind: 'children'; readonly level: Level; readonly field: Field; readonly query: ListSelection }

interface Position {
  /** How many embeds lie above. */
  readonly depth: number
  /** False for the `fields` of an alias, which the application wrote. */
  readonly fromClient: boolean
}

const EVERY_FIELD: Entries = { all: true, named: new Map() }

/** The objects that a path leads to, in arrays or not. */
function objectsAt({ collection }: Served, segments: readonly string[]): Schema[] {
  const resolved = resolvePath(collection.model.schema, segments)
  if (typeof resolved === 'string') return []
  return withElements(resolved.variants).filter(
    (variant) => isOpaque(variant) || variant.otherKeys || Object.keys(variant.members).length > 0,
  )
}

/** A hidden field gets the very message of one that does not exist. */
function checkName(served: Served, base: readonly string[], name: string): void {
  const { model } = served.collection
  const isShown = (key: string): boolean => !isHidden(model, [...base, key].join('.'))
  const top = base.length === 0
  if (top && SYSTEM_KEYS.includes(name)) return
  if (isShown(name) && typeof resolvePath(model.schema, [...base, name]) !== 'string') return
  const children = [...served.embeds].flatMap(([key, { kind }]) => (kind === 'children' ? key : []))
  const declared = objectsAt(served, base).flatMap((variant) => Object.keys(variant.members))
  const names = new Set([...declared.filter(isShown), ...(top ? [...SYSTEM_KEYS, ...children] : [])])
  refuseParameter([...base, name].join('.'), `is not a field of ${model.name}; ${suggest(name, names)}`)
}

function embedded(path: string, { kind, field, target }: Embed, entry: Entry, at: Position): Source {
  if (at.depth >= REST_LIMITS.embedDepth) {
    throw errorAt('limit_exceeded', 'fields', `can embed at most ${REST_LIMITS.embedDepth} levels deep`)
  }
  const level = levelOf(target, entry.inner ?? EVERY_FIELD, { ...at, depth: at.depth + 1 })
  if (kind === 'children') {
    const policy = at.fromClient ? target : { ...target, regex: true }
    return { kind, level, field, query: childSelection(path, policy, entry.params) }
  }
  return entry.params ? refuseParameter(path, 'takes no parameters when it is embedded') : { kind, level }
}

function sourceOf(served: Served, base: readonly string[], entry: Entry, at: Position): Source {
  const { name, params, inner } = entry
  const segments = [...base, name]
  const path = segments.join('.')
  const embed = served.embeds.get(path)
  if (embed && (inner || embed.kind === 'children')) return embedded(path, embed, entry, at)
  checkName(served, base, name)
  if (params) {
    const rule = served.fieldParams.get(path) ?? refuseParameter(path, 'takes no parameters')
    if (inner) refuseParameter(path, 'takes parameters or braces, not both')
    return { kind: 'computed', rule, params: parseFieldParams(path, rule, params) }
  }
  if (inner && served.collection.model.references.has(path)) {
    refuseParameter(path, 'refers to items that this API does not let you read; leave out the braces')
  }
  if (inner && (SYSTEM_KEYS.includes(path) || objectsAt(served, segments).length === 0)) {
    refuseParameter(path, 'has no fields inside it; leave out the braces')
  }
  return { kind: 'value', inner: inner && shapeFrom(served, segments, inner, at) }
}

function shapeFrom(served: Served, base: readonly string[], { all, named }: Entries, at: Position): Shape {
  const picks = [...named].map(([key, entry]): Pick => {
    if (key === '_etag' && entry.name !== key) refuseParameter(key, 'cannot be the new name of a field')
    return { key, name: entry.name, ...sourceOf(served, base, entry, at) }
  })
  return { all, picks }
}

function pathsOf({ picks }: Shape, base: string): string[] {
  return picks.flatMap((pick) => {
    if (pick.kind === 'children') return []
    const inner = pick.kind === 'value' ? pick.inner : undefined
    return inner && !inner.all ? pathsOf(inner, `${base}${pick.name}.`) : base + pick.name
  })
}

export function everyPick({ picks }: Shape): Pick[] {
  return picks.flatMap((pick) =>
    pick.kind === 'value' && pick.inner ? [pick, ...everyPick(pick.inner)] : pick,
  )
}

export function isPersonal({ scopes, hooks }: Served): boolean {
  return scopes.length > 0 || !!hooks.beforeFind || !!hooks.afterFind
}

function levelOf(served: Served, entries: Entries, at: Position): Level {
  const shape = shapeFrom(served, [], entries, at)
  // The hook is promised whole items.
  const whole = shape.all || served.hooks.afterFind
  const picks = everyPick(shape)
  const derived = picks.some(({ kind }) => kind !== 'value')
  const repeats = derived || picks.some(({ key, name }) => key !== name)
  const personal = picks.some(
    (pick) => 'level' in pick && (pick.level.personal || isPersonal(pick.level.served)),
  )
  return { served, shape, paths: whole ? undefined : pathsOf(shape, ''), derived, personal, repeats }
}

export function planFields(served: Served, text: string, fromClient = false): Level {
  return checkAs('fields', () => levelOf(served, parseFieldsText(text), { depth: 0, fromClient }))
}
