/** Checks the syntax of a JSON Patch, RFC 6902. */

import { Pointer } from 'rfc6902'
import { errorAt } from '../../errors.js'
import { malformedRequest } from '../../http/failures.js'
import { type Doc, isDoc, own } from '../../schema/values/documents.js'
import type { PatchOperation } from '../../service/write/json-patch.js'
import { REST_LIMITS } from '../limits.js'

const OPERATIONS = ['add', 'remove', 'replace', 'move', 'copy', 'test']
/** The rfc6902 library skips these in a pointer, and so would change another place. */
const UNREACHABLE = ['__proto__', 'constructor', 'prototype']

function tokensOf(operation: Doc, key: string, position: number): string[] {
  const text = own(operation, key)
  if (typeof text !== 'string' || /^[^/]|~(?![01])/.test(text)) {
    throw malformedRequest(`operation ${position} needs "${key}", a JSON Pointer such as "/address/city"`)
  }
  const tokens = Pointer.fromJSON(text).tokens.slice(1)
  const name = tokens.find((token) => UNREACHABLE.includes(token))
  if (!name) return tokens
  const message = `a JSON Patch cannot name "${name}"; replace the object around it`
  throw errorAt('invalid_item', tokens.join('.'), message)
}

export function parseJsonPatch(body: unknown): PatchOperation[] {
  if (!Array.isArray(body)) throw malformedRequest('a JSON Patch is an array of operations')
  if (body.length > REST_LIMITS.patchOperations) {
    const message = `a JSON Patch can hold at most ${REST_LIMITS.patchOperations} operations`
    throw errorAt('limit_exceeded', '', message)
  }
  return body.map((operation, position) => {
    if (!isDoc(operation) || !OPERATIONS.includes(operation.op as string)) {
      throw malformedRequest(`operation ${position} needs "op", one of ${OPERATIONS.join(', ')}`)
    }
    const op = operation.op as string
    const path = tokensOf(operation, 'path', position)
    const from = op === 'move' || op === 'copy' ? tokensOf(operation, 'from', position) : []
    const value = own(operation, 'value')
    if (value === undefined && ['add', 'replace', 'test'].includes(op)) {
      throw malformedRequest(`operation ${position} needs "value"`)
    }
    return { op, path, from, value }
  })
}
