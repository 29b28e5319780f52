/** Makes many calls on large items at once, and prints what came of them. Its test gives it a small heap. */
import { z } from 'zod'
import { defineResource, openStore, ResourceError } from '../../src/index.js'

const [redis = '', scene = ''] = process.argv.slice(2)
const schema = z.object({ n: z.int().default(0), body: z.unknown() })
const resources = [defineResource({ name: 'docs', schema })]
const store = await openStore({ redis, namespace: scene, resources, timeout: 120_000 })
const handler = store.handler('docs')

async function fill(count: number, body: unknown): Promise<string[]> {
  const ids = Array.from({ length: count }, (_, i) => `i${i}`)
  for (const id of ids) await handler.insert({ id, body })
  return ids
}

function outcomeOf(call: Promise<unknown>): Promise<string> {
  return call.then(
    () => 'done',
    (error) => (error instanceof ResourceError ? error.code : Promise.reject(error)),
  )
}

async function texts(): Promise<string[]> {
  const ids = await fill(200, 'x'.repeat(1_000_000))
  return Promise.all(ids.map((id) => outcomeOf(handler.update(id, { $inc: { n: 1 } }))))
}

async function objects(): Promise<string[]> {
  const ids = await fill(24, new Array(100_000).fill({}))
  const alone = [await outcomeOf(handler.find()), await outcomeOf(handler.getMany(ids))]
  return [...alone, ...(await Promise.all(ids.map(() => outcomeOf(handler.find()))))]
}

async function edits(): Promise<string[]> {
  const ids = await fill(24, new Array(100_000).fill({}))
  return Promise.all(ids.map((id) => outcomeOf(handler.update(id, ({ n }) => ({ n: n + 1 })))))
}

const outcomes = await { texts, objects, edits }[scene]?.()
await store.close()
console.log(JSON.stringify([...new Set(outcomes)]))
