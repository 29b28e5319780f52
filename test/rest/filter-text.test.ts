import fc from 'fast-check'
import { expect, test } from 'vitest'
import { parseFilterText } from '../../src/query/filter/text.js'
import { useRedis } from '../support/server.js'
import { expectIssue, serve, users } from './api.js'

const redis = useRedis()
const seed = 20_260_301

const key = fc.constantFrom(
  ...'name age tags address address.city born credit id __proto__ constructor'.split(' '),
  ...'$and $or $nor $not $eq $ne $gt $lte $in $nin $all $exists $regex $options $prefix $elemMatch'.split(
    ' ',
  ),
)
const scalar = fc.constantFrom(
  '1',
  '-0',
  '1e999',
  'true',
  'null',
  '""',
  '"a"',
  '"("',
  '"\\ud800"',
  '"2026-03-01"',
)

const { object } = fc.letrec<{ value: string; object: string; array: string }>((tie) => ({
  value: fc.oneof({ maxDepth: 4 }, scalar, tie('object'), tie('array')),
  array: fc.array(tie('value'), { maxLength: 3 }).map((values) => `[${values}]`),
  object: fc
    .array(fc.tuple(key, tie('value')), { maxLength: 2 })
    .map((members) => `{${members.map((member) => member.join(':'))}}`),
}))

const damaged = fc
  .tuple(object, fc.nat(40), fc.nat(2), fc.constantFrom(...'{}[]":,\\ \0%', ''))
  .map(([text, at, cut, added]) => text.slice(0, at) + added + text.slice(at + cut))

test('any text gives a page or a 422', { tags: ['slow'] }, async () => {
  const { send } = await serve(redis.url, users)
  await send('POST', '/users', { name: 'a', age: 1, tags: ['a'] })
  const seen = new Set<number>()
  const property = fc.asyncProperty(
    fc.oneof(object, damaged, fc.string({ unit: 'binary' })),
    async (filter) => {
      const reply = await send('GET', `/users?${new URLSearchParams({ filter })}`)
      seen.add(reply.status)
      if (reply.status !== 200) expectIssue(reply, 'filter')
    },
  )
  await fc.assert(property, { seed, numRuns: 3000 })
  expect([...seen].sort()).toEqual([200, 422])
})

test('JSON means what it means to JSON.parse', () => {
  const documents = fc.dictionary(fc.string({ unit: 'binary' }), fc.jsonValue({ maxDepth: 4 }))
  const property = fc.property(documents, fc.nat(2), (document, indent) => {
    const text = JSON.stringify(document, null, indent)
    expect(JSON.stringify(parseFilterText(text))).toBe(JSON.stringify(JSON.parse(text)))
  })
  fc.assert(property, { seed, numRuns: 1000 })
})

test('keys need no quotes, and strings that look like keys stay as they are', () => {
  expect(parseFilterText('{a.b-c_1:"{x:1,y:2}", størrelse:{$in:[1,-2.5e1]}}')).toEqual({
    'a.b-c_1': '{x:1,y:2}',
    størrelse: { $in: [1, -25] },
  })
})

test.each([
  ['{a:1,"\\u0061":2}', '"a" twice'],
  ['{a:{$ne:1,$ne:2}}', '"$ne" twice'],
  ['{a:1}{b:2}', 'expected the end at character 6'],
  ['{a:1,}', 'expected a key'],
  ["{a:'b'}", 'double quotes'],
  ['{a:"\\d"}', 'backslash'],
  ['{a:"b', 'closing quote'],
  ['{a:01}', 'expected "," or "}"'],
  [`{a:${'['.repeat(100_000)}`, 'at most 32 levels'],
])('refusal %#', (text, message) => {
  expect(() => parseFilterText(text)).toThrow(message)
})
