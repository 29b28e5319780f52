/** Parses a changed value in one piece: a scalar, or a value whose children cannot be parsed one by one. */

import type { Schema } from '../description.js'
import { transforms } from '../description.js'
import { readingsOf } from '../readings.js'
import { MOST_PROBLEMS } from '../zod/guarded.js'
import { parseAt } from '../zod/parse.js'
import { ambiguities, type KeyPath, valueAlong } from './ambiguity.js'
import { Candidates } from './candidates.js'
import { isShownAs } from './equality.js'
import { isOnlyOutput, mayBeCodecOutput, throughCodec } from './outputs.js'
import type { ValueChange } from './sender.js'
import { lostFields, withUndeclared } from './undeclared.js'

const FROM_ELSEWHERE =
  'equals an output that is stored elsewhere in the item, and the schema would transform it again; ' +
  'give the input for it, or add, remove and move elements in one write and change their values in the next'
const PARSED_AS_A_WHOLE =
  'equals the stored value, which the schema would transform again along with the changed value around it; ' +
  'give the input for it'
const EITHER_SIDE =
  'was changed by a hook to a value that could be the input or the output of its codec; ' +
  'give the two sides different types, or set the field through the handler'

/** Refuses each value that `schema` has changed, and that may have been its output already. */
export async function refuseAmbiguous(
  schema: Schema,
  change: ValueChange,
  input: unknown,
  output: unknown,
): Promise<void> {
  const { stored, others, path, source, outputs } = change
  const here = new Candidates([stored])
  const reasonFor = (steps: KeyPath): string | undefined => {
    const value = valueAlong(input, steps)
    if (source.isExempt?.([...path, ...steps].join('.'))) return undefined
    // The input produces exactly what is stored, as when a write is repeated.
    if (isShownAs(valueAlong(stored, steps), valueAlong(output, steps))) return undefined
    if (steps.length > 0 && here.along(steps).has(value)) return PARSED_AS_A_WHOLE
    if (source.possibleOutputs?.covers(value)) return source.possibleOutputs.message
    return others?.along(steps).has(value) || outputs.isDisplaced(value) ? FROM_ELSEWHERE : undefined
  }
  const found = await ambiguities(schema, input, output, ({ steps }) => reasonFor(steps) !== undefined)
  for (const steps of found.slice(0, MOST_PROBLEMS)) {
    source.problems.push([[...path, ...steps].join('.'), reasonFor(steps) as string])
  }
}

export async function parseWhole(schema: Schema, change: ValueChange): Promise<unknown> {
  const { given, stored, others, path, source } = change
  const { problems } = source
  const before = problems.length
  const input = source.toInput(readingsOf(schema), given, path)
  const parsed = problems.length > before ? undefined : await parseAt(schema, input, path, problems)
  const expected = source.outputs === 'expected'
  if (problems.length > before) {
    const taken = expected && (await isOnlyOutput(schema, given, stored ?? others?.values[0]))
    const output = taken ? given : source.outputs && (await throughCodec(schema, given))
    if (output !== undefined) problems.length = before
    return output
  }
  const candidates = others ?? new Candidates([stored])
  const output = withUndeclared([schema], input, parsed, candidates)
  if (!transforms(schema)) return output
  if (expected && (await mayBeCodecOutput(schema, given, output, stored)))
    problems.push([path.join('.'), EITHER_SIDE])
  else await refuseAmbiguous(schema, change, input, parsed)
  problems.push(...lostFields(schema, input, output, candidates, path))
  return output
}
