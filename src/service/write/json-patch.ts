/**
 * Applies a JSON Patch, RFC 6902, to the item as a read shows it. The library only makes the changes. Pointers are
 * resolved and values compared here, because it follows inherited properties and compares arrays in quadratic time.
 */

import { applyPatch, type Operation, Pointer } from 'rfc6902'
import { type ClientEdit, failedEdit } from '../../codec/client-edits.js'
import { checkBody, isTooDeep, tooDeepError } from '../../codec/json-items.js'
import { fingerprint, isSameAsJson } from '../../codec/round-trip/equality.js'
import { toWire } from '../../codec/wire.js'
import { errorAt, ResourceError } from '../../errors.js'
import { LIMITS } from '../../limits.js'
import { withoutHidden } from '../../schema/model/hidden.js'
import type { Model } from '../../schema/model/model.js'
import { type Doc, isDoc, own } from '../../schema/values/documents.js'
import { parentOf, valueAt, withValue } from '../../schema/values/object-paths.js'

type Tokens = readonly string[]

export interface PatchOperation {
  readonly op: string
  readonly path: Tokens
  readonly from: Tokens
  readonly value: unknown
}

const INDEX = /^(?:0|[1-9]\d*)$/
const MOVED =
  'was copied or moved from a stored value, which the schema would transform again; use "add" with the input for it'

function refuse(path: Tokens, message: string): never {
  throw errorAt('invalid_item', path.join('.'), message)
}

class PatchedItem {
  /** The item sits under a key, since the library cannot replace a root. */
  readonly #holder: Doc
  #carried = 0
  /** The fingerprints of the scalars that were copied or moved. */
  readonly moved = new Set<string | undefined>()
  /** The first `test` that did not hold. */
  failure: Error | undefined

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

  apply({ op, path, from, value }: PatchOperation): void {
    if (op === 'test') {
      if (isSameAsJson(this.at(path), value)) return
      const message = `/${path.join('/')} does not have the value that "test" expects`
      this.failure ??= new ResourceError('conflict', message)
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

function applyOperations(
  model: Model,
  patched: PatchedItem,
  operations: readonly PatchOperation[],
  current: Doc,
): ClientEdit {
  const removed = new Set<string>()
  for (const operation of operations) {
    const path = operation.path.join('.')
    const blind = model.hidden.includes(path) && (operation.op === 'replace' || operation.op === 'remove')
    // A hidden field can be replaced or removed, and the reply must not tell whether it had a value.
    if (blind) patched.apply({ ...operation, op: 'add', value: null })
    if (blind && operation.op === 'remove') removed.add(path)
    patched.apply(operation)
  }
  const result = checkBody(patched.at([]))
  let [sent, next] = [result, result]
  for (const path of model.hidden) {
    const holder = parentOf(path)
    if (valueAt(result, path) !== undefined || (holder && !isDoc(valueAt(result, holder)))) continue
    if (removed.has(path)) sent = withValue(sent, path, null)
    else next = withValue(next, path, valueAt(current, path))
  }
  return { sent, next }
}

/** A patch that fails gives an edit too, so that the hooks can first refuse the write. */
export function applyJsonPatch(
  model: Model,
  operations: readonly PatchOperation[],
  current: Doc,
): ClientEdit {
  const patched = new PatchedItem(withoutHidden(model, current))
  try {
    const edit = applyOperations(model, patched, operations, current)
    const covers = (value: unknown): boolean => patched.moved.has(fingerprint(value))
    return {
      ...edit,
      conditional: true,
      failure: patched.failure,
      moved: patched.moved.size > 0 ? { covers, message: MOVED } : undefined,
    }
  } catch (error) {
    return failedEdit(current, patched.failure ?? (error as Error))
  }
}
