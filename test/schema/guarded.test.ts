/** The work of validation stays small for wrong or awkward input, and its results are zod's own. */
import { afterEach, expect, it, vi } from 'vitest'
import { z } from 'zod'
import type { Problem } from '../../src/errors.js'
import { parseAt } from '../../src/schema/zod/parse.js'
import { describeSchema } from '../../src/schema/zod/read.js'
import { times } from '../support/store.js'

async function parse(schema: z.ZodType, value: unknown): Promise<{ output: unknown; problems: Problem[] }> {
  const problems: Problem[] = []
  return { output: await parseAt(describeSchema(schema), value, [], problems), problems }
}

const COUNT = 5000
const many = (value: unknown): unknown[] => times(COUNT, () => value)
const keyed = (value: unknown): object => Object.fromEntries(times(COUNT, (i) => [`k${i}`, value]))

const tree = (leaf: z.ZodType): z.ZodType => {
  const node: z.ZodType = z.lazy(() => z.union([leaf.pipe(z.string()), z.array(node)]))
  return node
}

afterEach(() => vi.restoreAllMocks())

it.each<[string, (wrong: z.ZodType) => z.ZodType, unknown]>([
  ['an array', (wrong) => z.object({ a: z.array(wrong).default([]) }), { a: many(1) }],
  ['a record', (wrong) => z.record(z.string(), wrong), keyed(1)],
  ['the other keys of an object', (wrong) => z.object({}).catchall(wrong), keyed(1)],
  ['the rest of a tuple', (wrong) => z.tuple([z.number()], wrong), many(1)],
  ['objects that lack keys', (wrong) => z.array(z.object({ a: wrong, b: wrong })), many({})],
  ['an option of a union', (wrong) => z.union([z.null(), z.array(wrong)]), many(1)],
  ['a recursive union', tree, times(20, () => times(20, () => times(20, () => 1)))],
  ['the far side of a pipe', (wrong) => z.preprocess(async (value) => value, z.array(wrong)), many(1)],
  [
    'objects with an asynchronous refinement',
    (wrong) => z.array(z.object({ a: z.number().refine(async () => true), b: wrong })),
    many({ a: 1 }),
  ],
])('stops at about 100 wrong values in %s', async (_, holderOf, value) => {
  const check = vi.fn(() => false)
  const { problems } = await parse(holderOf(z.any().refine(check)), value)
  expect(problems).not.toEqual([])
  expect(check.mock.calls.length).toBeLessThan(200)
})

it('says where it stopped, and gives no refinement the elements that it skipped', async () => {
  const refinement = vi.fn(() => true)
  const { problems } = await parse(z.array(z.email()).refine(refinement), many('no'))
  expect(problems).toHaveLength(101)
  expect(problems.at(-1)).toEqual(['100', expect.stringContaining('was not checked')])
  expect(refinement).not.toHaveBeenCalled()
})

it('writes messages for only some of the wrong keys of a record', async () => {
  const error = vi.fn(() => 'wrong key')
  await parse(z.record(z.uuid(), z.number(), { error }), keyed(1))
  expect(error).toHaveBeenCalledTimes(1000)
})

it.each<[string, z.ZodType, unknown]>([
  ['a later option of a union', z.union([z.array(z.string()), z.array(z.number())]), many(1)],
  [
    'elements that are caught',
    z.array(z.array(z.string()).catch(['caught'])),
    times(150, () => times(150, () => 1)),
  ],
  ['elements that each fail an option', z.array(z.union([z.string(), z.number()])), many(1)],
])('gives what zod gives for %s', async (_, schema, value) => {
  expect(await parse(schema, value)).toEqual({ output: schema.parse(value), problems: [] })
})

const sharing = z.record(z.string().regex(/^k/), z.number()).and(z.record(z.string().regex(/^j/), z.number()))

// An older zod wants each key to fit both records.
it.runIf(sharing.safeParse({ k: 1 }).success)('accepts records that share their keys', async () => {
  expect(await parse(sharing, keyed(1))).toEqual({ output: keyed(1), problems: [] })
})

it('runs transforms and default functions once for each value', async () => {
  let next = 0
  const schema = z.array(z.array(z.string().transform(() => next++)).default(() => [next++]))
  expect((await parse(schema, [undefined, ['a', 'b'], undefined])).output).toEqual([[0], [1, 2], [3]])
})

it.each(['NFC', 'NFD', 'NFKC', 'NFKD'])('puts marks in order before zod normalises to %s', async (form) => {
  const text = `a${(form.includes('K') ? '\u0301\uff9e' : '\u0301\u0316').repeat(1000)}`
  const expected = text.normalize(form)
  const field = z.string().normalize(form)
  const schema = z.object({ list: z.array(field.optional()), keys: z.record(field, z.string()) })
  const normalize = vi.spyOn(String.prototype, 'normalize')
  const { output } = await parse(schema, { list: [text], keys: { [text]: text } })
  expect(output).toEqual({ list: [expected], keys: { [expected]: text } })
  const long = normalize.mock.contexts.map(String).filter(({ length }) => length > 100)
  // Sorted, the marks of one class are all together.
  expect(long.map((given) => given.match(/\u0301+/g)?.length)).toEqual([1, 1])
})
