/** The arithmetic of `$inc`. */

import { errorAt } from '../errors.js'
import type { Schema } from './description.js'
import { layersOf } from './description.js'
import { kindOf } from './documents.js'

function decimalPlaces(step: number): number {
  const [digits = '', exponent] = step.toExponential().split('e')
  return Math.min(100, Math.max(0, (digits.split('.')[1]?.length ?? 0) - Number(exponent)))
}

/**
 * Adds two numbers of a field with `multipleOf`. Binary fractions drift: 0.3 - 0.1 is 0.19999999999999998. If both
 * numbers are multiples of the step, the sum is rounded to the step's decimal places.
 */
function addSteps(value: number, amount: number, step: number): number {
  const rounded = (n: number): number => Number(n.toFixed(decimalPlaces(step)))
  const isNear = (n: number, slack: number): boolean =>
    Math.abs(n - rounded(n)) <= Math.max(slack, Math.abs(n) * 4 * Number.EPSILON)
  // The stored value may have drifted already. An amount that is not a multiple is left for the schema to refuse.
  const whole = isNear(value, Math.abs(step) / 1e6) && isNear(amount, Math.abs(rounded(amount)) / 1e9)
  return whole ? rounded(value + amount) || 0 : value + amount
}

export function add(current: unknown, amount: number | bigint, path: string, schema?: Schema): unknown {
  const value = current ?? (schema?.kind === 'bigint' ? 0n : 0)
  if (typeof value === 'bigint' && (typeof amount === 'bigint' || Number.isSafeInteger(amount))) {
    return value + BigInt(amount)
  }
  if (typeof value === 'number' && typeof amount === 'number') {
    const step =
      schema && layersOf(schema, 'output').find((layer) => layer.multipleOf !== undefined)?.multipleOf
    return step ? addSteps(value, amount, step) : value + amount
  }
  throw errorAt('invalid_item', path, `$inc cannot add ${kindOf(amount)} to ${kindOf(value)}`)
}
