/**
 * RFC 6902, on the item as a read shows it. The library follows inherited properties and diffs arrays in
 * quadratic time for `test`, so pointers are resolved and values compared here, and it makes the changes.
 */

import { applyPatch, type Operation, Pointer } from 'rfc6902'
import { type ClientEdit, failedEdit } from '../../codec/client-edits.js'
import { checkBody, isTooDeep, tooDeepError } from '../../codec/json-items.js'
import { fingerprint, isSameAsJson } from '../../codec/round-trip/equality.js'
import { toWire } from '../../codec/wire.js'
import { errorAt } from '../../errors.js'
import { LIMITS } from '../../limits.js'
import { withoutHidden } from '../../schema/model/hidden.js'
import type { Model } from '../../schema/model/model.js'
import { type Doc, isDoc, own } from '../../schema/values/documents.js'
import { parentOf, valueAt, withValue } from '../../schema/values/object-paths.js'
import { REST_LIMITS } from '../limits.js'
import { Refusal } from '../refusal.js'

type Tokens = readonly string[]

interface Step {
  readonly op: string
  readonly path: Tokens
  readonly from: Tokens
  readonly value: unknown
}

const OPERATIONS = ['add', 'remove', 'replace', 'move', 'copy', 'test']
/** The library steps over these in a pointer, and so would change another place. */
const UNREACHABLE = ['__proto__', 'constructor', 'prototype']
const INDEX = /^(?:0|[1-9]\d*)$/
const MOVED =
  'was copied or moved from a stored value, which the schema would transform again; use "add" with the input for it'

function malformed(message: string): never {
  throw new Refusal(400, 'malformed_request', message)
}

function refuse(path: Tokens, message: string): never {
  throw errorAt('invalid_item', path.join('.'), message)
}

function tokensOf(operation: Doc, key: string, position: number): Tokens {
  const text = own(operation, key)
  if (typeof text !== 'string' || /^[^/]|~(?![01])/.test(text)) {
    malformed(`operation ${position} needs "${key}", a JSON Pointer such as "/address/city"`)
  }
  const tokens = Pointer.fromJSON(text).tokens.slice(1)
  const name = tokens.find((token) => UNREACHABLE.includes(token))
  return name ? refuse(tokens, `a JSON Patch cannot name "${name}"; replace the object around it`) : tokens
}

export function parseJsonPatch(body: unknown): Step[] {
  if (!Array.isArray(body)) malformed('a JSON Patch is an array of operations')
  if (body.length > REST_LIMITS.patchOperations) {
    throw errorAt(
      'limit_exceeded',
      '',
      `a JSON Patch can hold at most ${REST_LIMITS.patchOperations} operations`,
    )
  }
  return body.map((operation, position) => {
    if (!isDoc(operation) || !OPERATIONS.includes(operation.op as string)) {
      malformed(`operation ${position} needs "op", one of ${OPERATIONS.join(', ')}`)
    }
    const op = operation.op as string
    const path = tokensOf(operation, 'path', position)
    const from = op === 'move' || op === 'copy' ? tokensOf(operation, 'from', position) : []
    const value = own(operation, 'value')
    if (value === undefined && ['add', 'replace', 'test'].includes(op)) {
      malformed(`operation ${position} needs "value"`)
    }
    return { op, path, from, value }
  })
}

class Patching {
  /** The item sits under a key, since the library cannot replace a root. */
  readonly #holder: Doc
  #carried = 0
  /** The fingerprints of the scalars that were copied or moved. */
  readonly moved = new Set<string | undefined>()
  /** The first `test` that did not hold. */
  failure: Refusal | undefined

  constructor(shown: Doc) {
    this.#holder = { item: JSON.parse(toWire(shown)) }
  }

  at(path: Tokens): unknown {
    return path.reduce((value, token) => {
      if (Array.isArray(value)) return INDEX.test(token) ? value[Number(token)] : undefined
      return isDoc(value) ? own(value, token) : undefined
    }, this.#holder.item)
  }

  #existing(path: Tokens): unknown {
    const value = this.at(path)
    return value === undefined ? refuse(path, 'has no value; use "add" to set one') : value
  }

  #change(op: 'add' | 'remove' | 'replace', path: Tokens, value?: unknown): void {
    if (isTooDeep(value, LIMITS.itemDepth + 2 - path.length)) throw tooDeepError(path[0] ?? '')
    const parent = this.at(path.slice(0, -1))
    if (typeof parent !== 'object' || parent === null) refuse(path, 'is not inside an object or an array')
    const operation = { op, path: new Pointer(['', 'item', ...path]).toString(), value } as Operation
    if (applyPatch(this.#holder, [operation])[0]) refuse(path, 'is not a position in its array')
  }

  #noteMoved(value: unknown): void {
    if (typeof value !== 'object' || value === null) this.moved.add(fingerprint(value))
    else for (const part of Object.values(value)) this.#noteMoved(part)
  }

  /** Each copy can double the item, so a few dozen would fill any memory. */
  #carry(from: Tokens): unknown {
    const value = this.#existing(from)
    this.#carried += toWire(value).length
    if (this.#carried > LIMITS.itemBytes) {
      throw errorAt('limit_exceeded', '', `a JSON Patch can copy and move at most ${LIMITS.itemBytes} bytes`)
    }
    this.#noteMoved(value)
    return value
  }

  apply({ op, path, from, value }: Step): void {
    if (op === 'test') {
      if (isSameAsJson(this.at(path), value)) return
      const message = `/${path.join('/')} does not have the value that "test" expects`
      this.failure ??= new Refusal(409, 'conflict', message)
      return
    }
    if (op === 'remove' || op === 'replace') {
      this.#existing(path)
      this.#change(op, path, value)
      return
    }
    const added = op === 'add' ? value : this.#carry(from)
    if (op === 'move') {
      const inside = from.length < path.length && from.every((token, i) => token === path[i])
      if (inside) refuse(path, 'is inside the value that moves')
      this.#change('remove', from)
    }
    this.#change('add', path, added)
  }
}

function applySteps(model: Model, patching: Patching, steps: readonly Step[], current: Doc): ClientEdit {
  const removed = new Set<string>()
  for (const step of steps) {
    const path = step.path.join('.')
    const blind = model.hidden.includes(path) && (step.op === 'replace' || step.op === 'remove')
    // A hidden field can be replaced or removed, and the reply must not tell whether it had a value.
    if (blind) patching.apply({ ...step, op: 'add', value: null })
    if (blind && step.op === 'remove') removed.add(path)
    patching.apply(step)
  }
  const result = checkBody(patching.at([]))
  let [sent, next] = [result, result]
  for (const path of model.hidden) {
    const holder = parentOf(path)
    if (valueAt(result, path) !== undefined || (holder && !isDoc(valueAt(result, holder)))) continue
    if (removed.has(path)) sent = withValue(sent, path, null)
    else next = withValue(next, path, valueAt(current, path))
  }
  return { sent, next }
}

/** A patch that fails gives an edit too, so that the caller can first find out whether it is forbidden. */
export function applyJsonPatch(model: Model, steps: readonly Step[], current: Doc): ClientEdit {
  const patching = new Patching(withoutHidden(model, current))
  try {
    const edit = applySteps(model, patching, steps, current)
    const covers = (value: unknown): boolean => patching.moved.has(fingerprint(value))
    return {
      ...edit,
      conditional: true,
      failure: patching.failure,
      moved: patching.moved.size > 0 ? { covers, message: MOVED } : undefined,
    }
  } catch (error) {
    return failedEdit(current, patching.failure ?? (error as Error))
  }
}
