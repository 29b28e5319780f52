import { defineResource } from 'redis-resources'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { z as z3 } from 'zod/v3'

/** As a JavaScript program would pass it. */
const old = z3.string() as unknown as z.ZodString

function define(field: unknown): unknown {
  return defineResource({
    name: 'notes',
    schema: z.object({ outer: z.object({ field: field as z.ZodType }) }),
  })
}

function refusal(path: string, message: RegExp): unknown {
  return expect.objectContaining({
    code: 'invalid_definition',
    issues: { [path]: [expect.stringMatching(message)] },
  })
}

test.each<[string, () => unknown, string?]>([
  ['a field', () => old],
  ['an object', () => z3.object({ a: z3.string() })],
  ['optional', () => z.optional(old)],
  ['nullable with a default', () => z.nullable(old).default(null)],
  ['an array', () => z.array(old)],
  ['an object in an array', () => z.array(z.object({ a: old })), '.a'],
  ['a tuple', () => z.tuple([z.string()], old)],
  ['a record', () => z.record(z.string(), old)],
  ['a catchall', () => z.object({}).catchall(old)],
  ['a union', () => z.union([z.number(), old])],
  ['an intersection', () => z.intersection(z.string(), old)],
  ['lazy', () => z.lazy(() => old)],
  ['the input of a transform', () => z.object({ a: old }).transform(String), '.a'],
  ['the output of a pipe', () => z.preprocess(String, old)],
])('zod 3 in %s is refused with its path', (_name, field, below = '') => {
  expect(() => define(field())).toThrow(refusal(`outer.field${below}`, /is a zod 3 schema/))
})

test.each([[z.string], [undefined], ['string'], [{ a: z.string() }]])(
  '%o is refused as no schema',
  (field) => {
    expect(() => define(field)).toThrow(refusal('outer.field', /not a zod 4 schema/))
  },
)

test('the input of a transform may name a schema that is declared later', () => {
  const defined = define(z.lazy(() => later).transform(String))
  const later = z.number()
  expect(defined).toMatchObject({ name: 'notes' })
})
