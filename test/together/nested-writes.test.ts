import { expect, it } from 'vitest'
import { z } from 'zod'
import { defineResource } from '../../src/index.js'
import { restRouter } from '../../src/rest/index.js'
import { useSpaces } from '../support/space.js'

const { open } = useSpaces()

const PATCH = { method: 'PATCH', body: '{"n":9}', headers: { 'Content-Type': 'application/json' } }

it.each(['the handler', 'another binding'])(
  "a hook's write to its own item through %s does not queue behind the request that runs the hook",
  async (way) => {
    const resource = defineResource({ name: 'rows', schema: z.object({ n: z.int() }) })
    // A call that queued would wait for the store's timeout, which is longer than that of the test.
    const { store, rows } = await open([resource], { timeout: 600_000 })
    await rows.insert({ id: 'a', n: 0 })
    let outerRuns = 0
    let innerRuns = 0
    // The request loses once, and so holds the item's turn in its second run. There the hook's own write loses once.
    async function outer() {
      if (++outerRuns === 1) await rows.update('a', { n: 1 })
      if (outerRuns === 2)
        await (way === 'the handler' ? rows.update('a', inner) : app.request('/other/a', PATCH))
    }
    async function inner() {
      if (++innerRuns === 1) await rows.update('a', { n: 2 })
      return { n: 3 }
    }
    const app = restRouter(store, {
      rows: { hooks: { beforeUpdate: outer } },
      other: { resource: 'rows', hooks: { beforeUpdate: inner } },
    })
    const { status } = await app.request('/rows/a', PATCH)
    expect([status, outerRuns, innerRuns]).toEqual([200, 3, 2])
  },
)
