/** Recognises `.trim()` and the like by their source text, since zod marks them just as it does `.overwrite(fn)`. */
import * as core from 'zod/v4/core'
import type { StringMethod } from '../description.js'
import { sortLongRuns } from '../values/unicode.js'

const sourceOf = (check: core.$ZodCheckOverwrite<string>): string => String(check._zod.def.tx)

/** `.slugify()` is left out, since it gives unrelated texts one form: "C++" and "C#" both become "c". */
const METHODS = new Map([
  [sourceOf(core._trim()), 'trim'],
  [sourceOf(core._toLowerCase()), 'toLowerCase'],
  [sourceOf(core._toUpperCase()), 'toUpperCase'],
  [sourceOf(core._normalize()), 'normalize'],
])

/** A function that only calls one of those methods on its parameter, without white space. */
const ONE_CALL =
  /^(?:function)?\(?([\w$]+)\)?(?:=>|\{return)\1\.(trim|toLowerCase|toUpperCase|normalize)\([\w$"'`]*\);?\}?$/

/** zod calls the parameter `input`, to which a bundler may add a number. */
const ZOD_PARAMETER = /\binput\d*\b/
const IS_MINIFIED = !ZOD_PARAMETER.test(sourceOf(core._trim()))

/** Returns the name of the zod method that made this function. Undefined for the application's own. */
function methodNameOf(change: StringMethod): string | undefined {
  const source = String(change)
  if (METHODS.has(source)) return METHODS.get(source)
  // A bundle can hold several copies of zod's function, each printed and minified in its own way.
  if (!IS_MINIFIED && !ZOD_PARAMETER.test(source)) return undefined
  return ONE_CALL.exec(source.replace(/\s/g, ''))?.[2]
}

/** Returns the function of an overwrite that one of those methods made. That of `.normalize()` runs in linear time. */
export function stringMethodOf(overwrite: core.$ZodCheck<never>): StringMethod | undefined {
  const { tx } = overwrite._zod.def as core.$ZodCheckOverwriteDef<string>
  const name = methodNameOf(tx)
  if (name !== 'normalize') return name ? tx : undefined
  // Only the compatibility forms change a half-width mark.
  const form = (): 'NFC' | 'NFKD' => (tx('\uff9e') === '\uff9e' ? 'NFC' : 'NFKD')
  return (text) => tx(typeof text === 'string' ? sortLongRuns(text, form()) : text)
}
