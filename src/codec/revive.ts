/**
 * Turns parsed JSON into what the schema takes: strings become dates and bigints where it asks for those,
 * and what zod would drop or alter in silence is reported. Every other fault is left for zod to find.
 */

import { errorWithIssues, type Problem } from '../errors.js'
import { checkCoercions } from '../schema/coercions.js'
import { type Doc, isDoc, put } from '../schema/documents.js'
import { MOST_PROBLEMS } from '../schema/guarded.js'
import { isHidden } from '../schema/hidden.js'
import { INSTANT_HINT, parseInstant } from '../schema/instants.js'
import { suggest } from '../schema/names.js'
import { elementReadings, narrowToObject, type Reading, readingsAt } from '../schema/readings.js'
import { isCoercion } from '../schema/transforms.js'
import type { Path } from '../schema/validate.js'
import { classOf, definitionOf, isOpaque, type Schema, shapeOf } from '../schema/zod-nodes.js'

/** What is wrong with a body so far, and the paths that no message may suggest. */
export interface Review {
  readonly problems: Problem[]
  readonly hidden: readonly string[]
}

const INTEGER = /^-?\d{1,1000}$/
const BIGINT_HINT = 'must be a string of at most 1000 digits, such as "9007199254740993"'

function report(problems: Problem[], path: Path, message: string): void {
  if (problems.push([path.join('.'), message]) >= MOST_PROBLEMS)
    throw errorWithIssues('invalid_item', problems)
}

function isDate(variant: Schema): boolean {
  return definitionOf(variant).type === 'date' || classOf(variant) === Date
}

function isBigint(variant: Schema): boolean {
  const { type } = definitionOf(variant)
  return type === 'bigint' || (type === 'literal' && [...(variant._zod.values ?? [])].some(isBigintValue))
}

function isBigintValue(value: unknown): boolean {
  return typeof value === 'bigint'
}

function takesAsIs(variant: Schema, value: string | number): boolean {
  if (variant._zod.values) return variant._zod.values.has(value)
  const { type } = definitionOf(variant)
  if (type === 'template_literal') return variant._zod.pattern?.test(String(value)) ?? true
  return type === typeof value || (isOpaque(variant) && !isDate(variant))
}

function reviveScalar(
  readings: readonly Reading[],
  value: string | number,
  path: Path,
  problems: Problem[],
): unknown {
  if (readings.some(({ variants }) => variants.every((variant) => takesAsIs(variant, value)))) return value
  const variants = readings.flatMap((reading) => reading.variants)
  const bigint = variants.some(isBigint)
  const date = variants.some(isDate)
  if (bigint && (typeof value === 'string' ? INTEGER.test(value) : Number.isSafeInteger(value))) {
    return BigInt(value)
  }
  const instant = date && typeof value === 'string' ? parseInstant(value) : undefined
  if (instant && !instant.local) return new Date(Math.floor(instant.time))
  // `z.coerce` has rules of its own, but must not get a time without an offset or a number that was rounded.
  const coerces = variants.some(isCoercion)
  if (date && (instant || !coerces)) report(problems, path, `must be ${INSTANT_HINT}`)
  else if (bigint && (typeof value === 'number' || !coerces)) report(problems, path, BIGINT_HINT)
  return value
}

/** Why a key has no place in an object, if it has none. */
export function keyProblem(
  readings: readonly Reading[],
  path: Path,
  key: string,
  review: Review,
): string | undefined {
  if (key === '__proto__' && !readings.some(({ variants }) => variants.every(isOpaque))) {
    return 'cannot be the name of a field; rename it'
  }
  if (readingsAt(readings, key).length > 0) return undefined
  const names = new Set(readings.flatMap(({ variants }) => variants.flatMap((v) => Object.keys(shapeOf(v)))))
  const shown = [...names].filter((name) => !isHidden(review, [...path, name].join('.')))
  return `is not in the schema; ${shown.length > 0 ? suggest(key, shown) : 'remove it'}`
}

function reviveObject(readings: readonly Reading[], doc: Doc, path: Path, review: Review): Doc {
  const revived: Doc = {}
  for (const [key, value] of Object.entries(doc)) {
    const problem = keyProblem(readings, path, key, review)
    const at = [...path, key]
    if (!problem) put(revived, key, reviveValue(readingsAt(readings, key), value, at, review))
    // A hidden value that was kept goes with its option of a union when the client picks another.
    else if (!review.hidden.includes(at.join('.'))) report(review.problems, at, problem)
  }
  return revived
}

function reviveValue(readings: readonly Reading[], value: unknown, path: Path, review: Review): unknown {
  if (typeof value === 'string' || typeof value === 'number') {
    return reviveScalar(readings, value, path, review.problems)
  }
  if (Array.isArray(value)) {
    const readingsFor = elementReadings(readings)
    return value.map((element, i) => reviveValue(readingsFor(i), element, [...path, String(i)], review))
  }
  if (!isDoc(value)) return value
  const objects = narrowToObject(readings, value)
  return objects.length > 0 ? reviveObject(objects, value, path, review) : value
}

export function revive(readings: readonly Reading[], value: unknown, path: Path, review: Review): unknown {
  const before = review.problems.length
  const input = reviveValue(readings, value, path, review)
  if (review.problems.length === before) checkCoercions(readings, input, path, review.problems)
  return input
}
