/** What the gateway's operations get, and the errors for the outcomes of its script. */

import { HttpError } from '../../http/http-error.js'
import type { KeyReply, PlainKeys } from '../../redis/plain-keys.js'
import type { FormParameters } from './parameters.js'

/** A request that has been let in. */
export interface GatewayRequest {
  readonly keys: PlainKeys
  readonly db: number
  readonly parameters: FormParameters
}

/** The most that one reply holds. */
export const REPLY_LIMITS = { elements: 10_000, bytes: 4 * 1024 * 1024 } as const

type Failure = Exclude<KeyReply['outcome'], 'ok'>

function failuresOf(
  { keys, db }: GatewayRequest,
  { type, cursor }: KeyReply,
): Record<Failure, [HttpError['status'], string]> {
  const databases = keys.cluster ? 'a Cluster has only database 0' : 'use a lower number'
  const onward = cursor === null ? '' : `, or pass over it with cursor=${cursor}`
  return {
    no_database: [404, `there is no database ${db}; ${databases}`],
    missing: [404, 'the key does not exist; POST creates one'],
    missing_field: [404, 'the hash has no such field; PUT adds one'],
    exists: [409, 'the key already exists; PUT changes it'],
    other_type: [409, `the key is a ${type}; leave out the parameters that are for another type`],
    unserved_type: [409, `the key is a ${type}, which this gateway can only delete`],
    needs_field: [422, 'field: is required, since the key is a hash'],
    too_large: [
      422,
      `what comes next is over ${REPLY_LIMITS.bytes} bytes by itself; read it from Redis directly${onward}`,
    ],
  }
}

/** Turns a reply that says why nothing was done into its refusal. */
export function requireSuccess(gateway: GatewayRequest, reply: KeyReply): KeyReply {
  if (reply.outcome === 'ok') return reply
  const [status, message] = failuresOf(gateway, reply)[reply.outcome]
  throw new HttpError(status, reply.outcome, message)
}
