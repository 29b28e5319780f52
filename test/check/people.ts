import { z } from 'zod'
import { defineResource } from '../../src/index.js'

export const people = defineResource({
  name: 'people',
  schema: z.object({
    name: z.string(),
    city: z.string().transform((city) => `${city}!`),
    role: z.enum(['lead', 'crew']),
    age: z.int().nullable(),
    boss: z.string().optional(),
  }),
  filterable: ['city', 'role', 'age'],
  sortable: ['name'],
  unique: ['name'],
  indexes: [['role', 'age']],
  references: { boss: { to: 'people', onDelete: 'setNull' } },
})
export const person = (i) => ({
  id: `p${i}`,
  name: `n${i}`,
  city: `c${i % 2}`,
  role: i % 3 ? 'crew' : 'lead',
  age: i === 5 ? null : i,
  boss: i === 4 ? 'p3' : undefined,
})
