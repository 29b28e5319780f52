// @module-tag slow
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { useRedis } from '../support/server.js'
import { serveBlog } from './blog.js'

const redis = useRedis()

const NAMES =
  'id title views author readers meta lang editor comments posts body name password __proto__ constructor'
const OPERATORS = '$and $or $nor $not $in $all $gt $ne $regex $options $elemMatch $exists $prefix'

const name = fc.constantFrom(...NAMES.split(' '), '_etag', 'meta.editor', '', '.', '\ud800')
const key = fc.oneof(name, fc.constantFrom(...OPERATORS.split(' ')))
const scalar = fc.oneof(fc.jsonValue({ maxDepth: 0 }), fc.constantFrom('ann', '(', '-views', '\ud800'))

const { filter, fields } = fc.letrec<{ value: unknown; filter: object; fields: string }>((tie) => ({
  value: fc.oneof({ maxDepth: 4 }, scalar, tie('filter'), fc.array(tie('value'), { maxLength: 2 })),
  filter: fc.dictionary(key, tie('value'), { maxKeys: 2 }),
  fields: fc
    .array(
      fc.tuple(
        fc.constantFrom('', '', '', 'x:', '__proto__:'),
        fc.oneof(name, fc.constantFrom('*', '"\\ud800"', '""')),
        fc.option(fc.tuple(fc.constantFrom('filter', 'sort', 'limit', 'page'), tie('value')), { freq: 2 }),
        fc.option(tie('fields'), { freq: 2, maxDepth: 3 }),
      ),
      { minLength: 1, maxLength: 2 },
    )
    .map((entries) =>
      entries
        .map(([alias, field, param, inner]) => {
          const params = param ? `(${param[0]}:${JSON.stringify(param[1])})` : ''
          return alias + field + params + (inner ? `{${inner}}` : '')
        })
        .join(),
    ),
}))

const soup = fc
  .array(fc.oneof(key, fc.constantFrom(...'{}[]():,*"\\ 1'), fc.string()))
  .map((parts) => parts.join(''))
const deep = fc.constantFrom('meta{', '{$or:[', '[', 'a.', 'a(a:{').map((text) => text.repeat(20_000))

test.each([
  ['filter', filter.map((value) => JSON.stringify(value))],
  ['fields', fields],
  ['views[gte]', fc.double().map(String)],
])('any %s gives a result or a 422', async (parameter, wellFormed) => {
  const { a } = await serveBlog(redis.url)
  const statuses = new Set<number>()
  const texts = fc.oneof(
    { arbitrary: wellFormed, weight: 30 },
    { arbitrary: soup, weight: 10 },
    { arbitrary: deep, weight: 1 },
  )
  const property = fc.asyncProperty(texts, async (text) => {
    const reply = await a('GET', `/posts?${new URLSearchParams({ [parameter]: text })}`)
    statuses.add(reply.status)
    expect([200, 422], reply.text).toContain(reply.status)
    expect(reply.text).not.toMatch(/sesame|Other|Bob/)
  })
  await fc.assert(property, { numRuns: 1500 })
  expect(statuses).toEqual(new Set([200, 422]))
})
