/** Random schemas as source text, which a test and the command's config can both evaluate. */
import fc from 'fast-check'

/** `older` is the schema before some fields were added to its objects. `input` gives valid input for `text`. */
const kind = (text, input, older = text) => ({ text, older, input })

const word = fc.constantFrom('a', 'b', 'Cd', ' e ', '1', '100')
const small = fc.constantFrom(0, 1, 5, 100, 500, 10_000)
const instant = fc.integer({ min: 0, max: 4e12 }).map((time) => new Date(time))

const SCALARS = [
  kind('z.int()', small),
  kind('z.string()', word),
  kind('z.date()', instant),
  kind('z.bigint()', small.map(BigInt)),
  kind('z.any()', fc.oneof(word, fc.record({ n: small }, { noNullPrototype: true }))),
  kind('z.string().trim().toLowerCase()', word),
  kind('z.string().overwrite((text) => text + "!")', word),
  kind('z.number().transform((n) => Math.round(n * 100))', small),
  kind('z.string().transform(async (text) => "#" + text)', word),
  kind('z.string().transform((text) => text.split(""))', word),
  kind('z.preprocess((n) => Number(n) + 1, z.int())', small),
  kind(
    'z.codec(z.string(), z.int(), { decode: (t) => t * 100, encode: (n) => String(n / 100) })',
    small.map(String),
  ),
  kind('z.codec(z.number(), z.int(), { decode: (n) => n * 100, encode: (n) => n / 100 })', small),
  kind(
    'z.codec(z.iso.datetime(), z.date(), { decode: (t) => new Date(t), encode: (d) => d.toJSON() })',
    instant.map((date) => date.toJSON()),
  ),
  kind('z.number().transform((n) => n * 2).default(7)', fc.option(small, { nil: undefined })),
  kind('z.number().transform((n) => n * 2).prefault(7)', fc.option(small, { nil: undefined })),
  kind('z.enum(["old", "new"])', fc.constantFrom('old', 'new'), 'z.enum(["old"])'),
]

const wrap = (before, after, { text, older }, input) =>
  kind(before + text + after, input, before + older + after)

/** `members` are `[kind, added]`. The first was always there. */
export function objectOf(members, maker = 'z.object') {
  const shape = (side) =>
    members
      .flatMap(([member, added], i) => (side === 'older' && added && i > 0 ? [] : `f${i}: ${member[side]}`))
      .join(', ')
  const inputs = Object.fromEntries(members.map(([member], i) => [`f${i}`, member.input]))
  const input = fc.record(inputs, { noNullPrototype: true })
  return kind(`${maker}({ ${shape('text')} })`, input, `${maker}({ ${shape('older')} })`)
}

function tagged(object, other) {
  const union = (side) =>
    `z.discriminatedUnion("is", [${object[side]}.extend({ is: z.literal("x") }), ` +
    `${other[side]}.extend({ is: z.literal("y") })])`
  const input = fc.oneof(
    object.input.map((value) => ({ ...value, is: 'x' })),
    other.input.map((value) => ({ ...value, is: 'y' })),
  )
  return kind(union('text'), input, union('older'))
}

const listOf = ({ input }) =>
  fc.array(input, { maxLength: 4 }).map((list) => list.filter((v) => v !== undefined))

export const { field } = fc.letrec((tie) => ({
  object: fc
    .tuple(
      fc.array(fc.tuple(tie('field'), fc.boolean()), { minLength: 1, maxLength: 3 }),
      fc.constantFrom('z.object', 'z.object', 'z.strictObject', 'z.looseObject'),
    )
    .map(([members, maker]) => objectOf(members, maker)),
  field: fc.oneof(
    { maxDepth: 3, depthSize: 'medium' },
    { arbitrary: fc.constantFrom(...SCALARS), weight: 4 },
    { arbitrary: tie('object'), weight: 2 },
    tie('field').map((inner) => wrap('z.array(', ')', inner, listOf(inner))),
    tie('object').map((inner) => wrap('z.array(', ').default([])', inner, listOf(inner))),
    tie('object').map((inner) =>
      wrap('z.array(', ').transform((l) => l.toReversed())', inner, listOf(inner)),
    ),
    tie('object').map((inner) => wrap('', '.optional()', inner, fc.option(inner.input, { nil: undefined }))),
    tie('object').map((inner) => wrap('', '.transform((o) => ({ ...o, seen: true }))', inner, inner.input)),
    tie('object').map((inner) =>
      wrap(
        'z.record(z.string(), ',
        ')',
        inner,
        fc.dictionary(fc.constantFrom('k', 'l', 'm'), inner.input, { noNullPrototype: true }),
      ),
    ),
    fc.tuple(tie('object'), tie('object')).map(([object, other]) => tagged(object, other)),
  ),
}))

/** An item's schema, and input for it. */
export const itemsOf = (fewest, most) =>
  fc
    .array(fc.tuple(field, fc.boolean()), { minLength: fewest, maxLength: most })
    .map((members) => objectOf(members))
    .chain(({ text, older, input }) => input.map((data) => ({ text, older, data })))
