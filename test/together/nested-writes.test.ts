import { expect, it } from 'vitest'
import { z } from 'zod'
import { defineResource } from '../../src/index.js'
import { restRouter } from '../../src/rest/index.js'
import { useSpaces } from '../support/space.js'

const { open } = useSpaces()

it("a hook's write to its own item does not queue behind the request that runs the hook", async () => {
  const resource = defineResource({ name: 'rows', schema: z.object({ n: z.int() }) })
  // A call that queued would wait for the store's timeout, which is longer than that of the test.
  const { store, rows } = await open([resource], { timeout: 600_000 })
  await rows.insert({ id: 'a', n: 0 })
  let hookRuns = 0
  let patchRuns = 0
  async function beforeUpdate() {
    // The request loses once, and so holds the item's turn in its second run. There the hook's own write loses once.
    if (++hookRuns === 1) await rows.update('a', { n: 1 })
    if (hookRuns !== 2) return
    await rows.update('a', async ({ n }) => {
      if (++patchRuns === 1) await rows.update('a', { n: 2 })
      return { n: n + 1 }
    })
  }
  const reply = await restRouter(store, { rows: { hooks: { beforeUpdate } } }).request('/rows/a', {
    method: 'PATCH',
    body: '{"n":9}',
    headers: { 'Content-Type': 'application/json' },
  })
  expect([reply.status, hookRuns, patchRuns]).toEqual([200, 3, 2])
})
