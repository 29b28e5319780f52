/** Large replies are admitted a few at a time, parsed in slices, and counted by the memory that they take. */
import { defineResource } from 'redis-resources'
import { afterEach, expect, it, vi } from 'vitest'
import { z } from 'zod'
import { runProgram } from '../support/processes.js'
import { idAt, times, useStores } from '../support/store.js'
import { countingTurns } from './turns.js'

const { redis, open } = useStores()
const docs = defineResource({ name: 'docs', schema: z.object({ body: z.unknown() }) })

afterEach(() => {
  vi.unstubAllEnvs()
  vi.restoreAllMocks()
})

it.each([
  ['200 updates at once of items of 1 MB all succeed', 'texts', 'done'],
  ['24 updates at once of items of many small objects all succeed', 'edits', 'done'],
  ['pages of many small objects are refused', 'objects', 'limit_exceeded'],
])('within a heap of 128 MB, %s', { tags: ['slow'], timeout: 120_000 }, async (_, scene, outcome) => {
  vi.stubEnv('NODE_OPTIONS', '--max-old-space-size=128')
  const { code, output } = await runProgram(new URL('large-replies.ts', import.meta.url), redis.url, scene)
    .ended
  expect(code).toBe(0)
  expect(JSON.parse(output)).toEqual([outcome])
})

it('parses the rows of a long reply apart, over several turns of the event loop', async () => {
  const { handler } = await open(docs)
  const body = [new Date(0), '\t,\n', ...times(30_000, () => ({}))]
  const items = await handler.insertMany(times(12, (i) => ({ id: idAt(i), body })))
  const parse = JSON.parse
  const parses: { length: number; turn: number }[] = []
  const [page] = await countingTurns((turn) => {
    vi.spyOn(JSON, 'parse').mockImplementation((text) => {
      parses.push({ length: text.length, turn: turn() })
      return parse(text)
    })
    return handler.find()
  })
  expect(JSON.stringify(page.items)).toBe(JSON.stringify(items))
  expect(Math.max(...parses.map(({ length }) => length))).toBeLessThan(100_000)
  expect(new Set(parses.map(({ turn }) => turn)).size).toBeGreaterThan(1)
})
