/** Answers POST, PUT and DELETE, each with one call of the script. */

import type { KeyRequest } from '../../redis/plain-keys.js'
import { roundingOf } from '../../schema/values/numerals.js'
import type { GatewayRequest } from './gateway-request.js'
import { requireSuccess } from './gateway-request.js'
import { type FormParameters, refuseFormValue } from './parameters.js'

const TYPES = ['string', 'list', 'set', 'zset', 'hash'] as const
/** The parameters that only one type takes. */
const OWNERS = { field: 'hash', ranking: 'zset', side: 'list' } as const
const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i

function rankingOf(parameters: FormParameters): string | undefined {
  const text = parameters.text('ranking')
  if (text === undefined) return undefined
  if (!DECIMAL.test(text) || !Number.isFinite(Number(text)))
    refuseFormValue('ranking', 'must be a finite number, such as 1.5')
  const rounding = roundingOf(text)
  return rounding ? refuseFormValue('ranking', `${rounding}; round it yourself`) : String(Number(text))
}

/** The type that the parameters call for, if they call for one. */
function typeOf(parameters: FormParameters, fallback?: 'string'): string | undefined {
  let type = parameters.choice('type', TYPES) ?? fallback
  for (const [name, owner] of Object.entries(OWNERS)) {
    if (!parameters.raw(name)) continue
    type ??= owner
    if (type !== owner)
      refuseFormValue(name, `is for a ${owner}, not a ${type}; give type=${owner}, or leave it out`)
  }
  return type
}

function additionOf(operation: 'create' | 'update', parameters: FormParameters): KeyRequest {
  parameters.allow('value', 'type', ...Object.keys(OWNERS))
  const value =
    parameters.bytes('value') ?? refuseFormValue('value', 'is required, in the query or a form body')
  const type = typeOf(parameters, operation === 'create' ? 'string' : undefined)
  const field = parameters.bytes('field')
  if (type === 'hash' && !field) refuseFormValue('field', 'is required for a hash')
  const side = parameters.choice('side', ['left', 'right'])
  return { operation, type, value, field, side, ranking: rankingOf(parameters) }
}

export async function writeKey(
  gateway: GatewayRequest,
  operation: 'create' | 'update' | 'delete',
  key: Buffer,
): Promise<void> {
  const { keys, db, parameters } = gateway
  // A `field` that was ignored here would take the whole hash with it.
  if (operation === 'delete') parameters.allow()
  const request = operation === 'delete' ? { operation } : additionOf(operation, parameters)
  requireSuccess(gateway, await keys.run(db, key, request))
}
