/** Random aggregates, and the rows that plain counting gives for them. */
import fc from 'fast-check'
import { compare, groupBy } from './world.js'

export const aggregation = fc.record({ groupBy, fields: fc.constantFrom([], [], [], ['rank']) })

function valuesOf(item, path) {
  const step = (values, key) => values.flatMap((value) => value?.[key] ?? null)
  const values = path ? path.split('.').reduce(step, [item]) : []
  return values.length > 0 ? values : [null]
}

function figuresOf(numbers) {
  if (numbers.length === 0) return { sum: 0, min: null, max: null, avg: null }
  const sum = numbers.reduce((a, b) => a + b)
  return { sum, min: Math.min(...numbers), max: Math.max(...numbers), avg: sum / numbers.length }
}

export function expectedRows(matches, { groupBy: path, fields }) {
  const groups = new Map(path ? [] : [['null', { value: null, members: new Set() }]])
  for (const item of matches) {
    for (const value of valuesOf(item, path)) {
      const key = JSON.stringify(value)
      if (!groups.has(key)) groups.set(key, { value, members: new Set() })
      groups.get(key).members.add(item)
    }
  }
  return [...groups.values()]
    .map(({ value, members }) => ({
      value,
      count: members.size,
      fields: Object.fromEntries(
        fields.map((key) => [key, figuresOf([...members].map((item) => item[key]))]),
      ),
    }))
    .sort((a, b) => b.count - a.count || compare(a.value, b.value))
}
