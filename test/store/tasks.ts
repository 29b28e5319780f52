import { z } from 'zod'
import { defineResource } from '../../src/index.js'
import { idAt } from '../support/store.js'

export const tasks = defineResource({
  name: 'tasks',
  schema: z.object({
    title: z.string(),
    state: z.enum(['open', 'shut']),
    urgent: z.boolean(),
    tries: z.int(),
  }),
  filterable: ['title', 'state', 'urgent'],
  sortable: ['tries'],
})
export const task = (i) => ({
  id: idAt(i),
  title: `t${i}`,
  state: i % 2 ? 'open' : 'shut',
  urgent: i % 3 === 0,
  tries: i,
})
export const URGENT = { filter: { state: 'open', urgent: true }, sort: '-tries', limit: 2, total: true }
