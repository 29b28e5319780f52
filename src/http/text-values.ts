/** Reads the text of a parameter as a value of a given type. */

import { exactNumber } from '../query/filter/text.js'
import type { Field, ValueType } from '../schema/model/fields.js'
import { parseInstant } from '../schema/values/instants.js'
import { roundingOf } from '../schema/values/numerals.js'

const NUMBER = /^-?\d+(?:\.\d+)?(?:e[+-]?\d+)?$/i
const BOOLEANS = new Map(Object.entries({ true: true, false: false, 1: true, 0: false }))

/** A query string turns the `+` of an offset into a space. */
function withOffset(text: string): string {
  return text.replace(/(?<=\d:\d\d(?:\.\d{1,9})?) (?=\d\d:?\d\d$)/, '+')
}

/** Each gives undefined for text that is not of its type. */
export const TEXT_READERS: Record<ValueType, (text: string) => unknown> = {
  string: (text) => text,
  number: (text) => (NUMBER.test(text) && !roundingOf(text) ? Number(text) : undefined),
  bigint: (text) => (/^-?\d{1,1000}$/.test(text) ? BigInt(text) : undefined),
  boolean: (text) => BOOLEANS.get(text),
  date: (text) => (parseInstant(withOffset(text)) ? withOffset(text) : undefined),
}

/** For text that no type of its field reads: says so if the reason is that a number would be rounded. */
export function checkNotRounded(name: string, { types }: Field, text: string): void {
  if (types.has('number') && NUMBER.test(text)) exactNumber(name, text)
}
