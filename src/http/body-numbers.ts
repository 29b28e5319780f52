/** Refuses the numbers that `JSON.parse` has rounded. Node 20 shows a reviver no source text, so this reads it. */

import { errorAt, errorWithIssues, type Problem } from '../errors.js'
import { noTimeLimit } from '../scheduling/deadline.js'
import { runAtOnce, type Steps } from '../scheduling/steps.js'
import { runInSlices } from '../scheduling/time-slices.js'
import { isDoc } from '../schema/values/documents.js'
import { MAY_BE_ROUNDED, ROUNDING_REMEDY, roundingOf } from '../schema/values/numerals.js'
import { MAX_PROBLEMS } from '../schema/zod/guarded.js'

/** For each open array its position, and for each open object its key in quotes, or '' before one. */
type Open = (number | string)[]

/** How many characters are read between two chances to pause. */
const STEP_LENGTH = 16_384
const NUMERAL = /-?\d[\d.eE+-]*/y
/** A longer path ends the list of problems, each of which could repeat it. */
const LONGEST_PATH = 1000

/** The position after the string that opens at `start`. */
function endOfString(json: string, start: number): number {
  let quote = start
  let before: number
  do {
    quote = json.indexOf('"', quote + 1)
    before = quote - 1
    while (json[before] === '\\') before--
  } while ((quote - before) % 2 === 0)
  return quote + 1
}

/** The numbers of valid JSON. `open` is the path of each, until the next is asked for. */
function* numbersIn(json: string): Generator<{ numeral: string; open: Open; end: number }> {
  const open: Open = []
  for (let at = 0; at < json.length; ) {
    const character = json[at] as string
    const last = open.length - 1
    let end = at + 1
    if (character === '"') {
      end = endOfString(json, at)
      if (open[last] === '') open[last] = json.slice(at, end)
    } else if (character === ',') {
      const step = open[last]
      open[last] = typeof step === 'number' ? step + 1 : ''
    } else if (character === '{' || character === '[') open.push(character === '[' ? 0 : '')
    else if (character === '}' || character === ']') open.pop()
    else if (character === '-' || (character >= '0' && character <= '9')) {
      NUMERAL.lastIndex = at
      NUMERAL.test(json)
      end = NUMERAL.lastIndex
      yield { numeral: json.slice(at, end), open, end }
    }
    at = end
  }
}

/** The value of a JSON Patch operation is known by the field that it is for. */
function fieldPath(operations: unknown, path: string[]): string[] {
  const [position, key, ...inner] = path
  const operation: unknown = Array.isArray(operations) && operations[Number(position)]
  if (key !== 'value' || !isDoc(operation) || typeof operation.path !== 'string') return path
  const steps = operation.path.split('/').slice(1)
  return [...steps.map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~')), ...inner]
}

function* problemsOf(json: string, operations: unknown): Steps<Problem[]> {
  const problems: Problem[] = []
  let pause = STEP_LENGTH
  for (const { numeral, open, end } of numbersIn(json)) {
    if (end > pause) {
      pause = end + STEP_LENGTH
      yield
    }
    const rounding = roundingOf(numeral)
    if (!rounding) continue
    const steps = open.map((step) => (typeof step === 'number' ? String(step) : JSON.parse(step)))
    const path = fieldPath(operations, steps).join('.')
    problems.push([path.slice(0, LONGEST_PATH), `${rounding}; ${ROUNDING_REMEDY}`])
    if (problems.length >= MAX_PROBLEMS || path.length > LONGEST_PATH) break
  }
  return problems
}

/** `operations` is the parsed body, if it is a JSON Patch. */
export async function checkNumbers(json: string, operations?: unknown): Promise<void> {
  if (!MAY_BE_ROUNDED.test(json)) return
  const steps = problemsOf(json, operations)
  const problems =
    json.length > STEP_LENGTH ? await runInSlices(noTimeLimit(undefined), steps) : runAtOnce(steps)
  if (problems.length > 0) throw errorWithIssues('invalid_item', problems)
}

/** For a body whose text another parser has taken. Only the size of a number can show that it was rounded. */
export function checkParsedNumbers(value: unknown, path: readonly string[] = []): void {
  if (typeof value === 'object' && value !== null) {
    for (const [key, part] of Object.entries(value)) checkParsedNumbers(part, [...path, key])
  } else if (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER) {
    if (Number.isFinite(value) && Number(value.toPrecision(15)) === value) return
    const cause = "may have been rounded by the application's body parser"
    throw errorAt('invalid_item', path.join('.'), `${cause}; ${ROUNDING_REMEDY}`)
  }
}
