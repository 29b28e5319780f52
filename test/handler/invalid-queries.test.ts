import { expect, test } from 'vitest'
import { useStores } from '../support/store.js'
import { users } from './users.js'

const { open, expectRefused } = useStores()

test.each<[unknown, string, RegExp]>([
  [{ rol: 'admin' }, 'rol', /did you mean "role"/],
  [
    { 'address.zip': 'W1' },
    'address.zip',
    /not filterable, as the definition does not list it; use one of id, name/,
  ],
  [{ address: { city: 'Oslo' } }, 'address', /address.city/],
  [{ constructor: 1 }, 'constructor', /not filterable/],
  [{ age: undefined }, 'age', /leave the key out/],
  [{ age: { $gt: 1, $lt: undefined } }, 'age', /leave the key out/],
  [{ age: { $in: [1, undefined] } }, 'age', /undefined/],
  [{ $or: [{ age: 1 }, { name: undefined }] }, 'name', /leave the key out/],
  [{ age: {} }, 'age', /give a value or an operator/],
  [{ age: { gte: 1 } }, 'age', /did you mean "\$gte"/],
  [{ tags: { $size: 1 } }, 'tags', /not an operator/],
  [{ $where: 'true' }, '$where', /\$and, \$or, \$nor/],
  [{ $or: [] }, '$or', /one or more/],
  [{ $or: { age: 1 } }, '$or', /takes an array/],
  [{ age: '36' }, 'age', /holds a number/],
  [{ age: Number.NaN }, 'age', /NaN/],
  [{ name: 36 }, 'name', /holds a string/],
  [{ name: '\ud800' }, 'name', /well-formed/],
  [{ name: ['a', 'b'] }, 'name', /use \$in/],
  [{ name: { $in: 'a' } }, 'name', /takes an array/],
  [{ name: { $exists: 1 } }, 'name', /true or false/],
  [{ name: { $elemMatch: { $eq: 'a' } } }, 'name', /not an array/],
  [{ age: { $not: 1 } }, 'age', /use \$ne/],
  [{ age: { $prefix: '1' } }, 'age', /not a string/],
  [{ name: { $regex: '(?=a)' } }, 'name', /RE2/],
  [{ name: { $regex: 'a', $options: 'z' } }, 'name', /use i, m or s/],
  [{ name: { $options: 'i' } }, 'name', /needs a \$regex/],
  [{ created: 'yesterday' }, 'created', /ISO 8601/],
  [{ created: '2026-03-01T09:30:00' }, 'created', /with Z or an offset/],
  [{ created: new Date(Number.NaN) }, 'created', /invalid date/],
  [{ filter: { age: 36 } }, 'filter', /give the conditions themselves/],
  ['age=1', 'filter', /must be an object/],
])('the filter %o is refused', async (given, path, remedy) => {
  const { handler } = await open(users)
  const filter = given as never
  const calls = [
    () => handler.find({ filter }),
    () => handler.findOne({ filter }),
    () => handler.count(filter),
    () => handler.clear({ filter }),
    async () => handler.iterate({ filter })[Symbol.asyncIterator]().next(),
  ]
  for (const call of calls) await expectRefused(call, 'invalid_query', path, remedy)
})

test.each<[unknown, string, RegExp]>([
  [{ where: {} }, 'where', /use one of filter, sort/],
  [{ sort: 'role' }, 'role', /not sortable/],
  [{ sort: '-age,nane' }, 'nane', /did you mean "name"/],
  [{ sort: ['age', '-age'] }, 'age', /twice/],
  [{ sort: { age: -1 } }, 'sort', /'-age,name'/],
  [{ fields: 'name' }, 'fields', /array/],
  [{ fields: ['address.cty'] }, 'address.cty', /did you mean "city"/],
  [{ limit: -1 }, 'limit', /from 0 to 10000/],
  [{ limit: 1.5 }, 'limit', /whole number/],
  [{ limit: '5' }, 'limit', /whole number/],
  [{ offset: -1 }, 'offset', /0 or more/],
  [{ total: 1 }, 'total', /true or false/],
  [{ after: 'nonsense' }, 'after', /not a cursor/],
  [null, '', /takes an object/],
])('the query %j is refused', async (query, path, remedy) => {
  const { handler } = await open(users)
  await expectRefused(() => handler.find(query as never), 'invalid_query', path, remedy)
})

test('a cursor from another sort is refused', async () => {
  const { handler } = await open(users)
  await handler.insertMany([{ name: 'a' }, { name: 'b' }])
  const { next: after } = await handler.find({ sort: 'name', limit: 1 })
  expect(after).toBeTypeOf('string')
  await expectRefused(() => handler.find({ sort: '-name', after }), 'invalid_query', 'after', /first page/)
})
