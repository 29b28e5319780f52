import { expect, it } from 'vitest'
import { z } from 'zod'
import { defineResource, openStore } from '../../../src/index.js'
import { outcomesOf, times } from '../../overload/held.js'
import { useCluster } from '../../support/cluster.js'
import { keyBeside } from '../../support/engine.js'

const cluster = useCluster()

it('a node that does not answer keeps no places from the others', async () => {
  const notes = defineResource({ name: 'notes', schema: z.object({}), partitions: 8 })
  const options = { redis: cluster.connect(), namespace: 'app', maxInFlight: 4, timeout: 2000 }
  const store = await openStore({ ...options, resources: [notes] })
  const handler = store.handler('notes')
  const ids = times(200, (i) => `n${i}`)
  const holders = await Promise.all(ids.map((id) => cluster.holdersOf(keyBeside(store, 'notes', id))))
  const [[paused]] = holders
  const [stuck, free] = [true, false].map((wanted) =>
    ids.filter((_, i) => (holders[i][0] === paused) === wanted),
  )
  const callsOn = (some) => outcomesOf(some.flatMap((id) => [handler.get(id), handler.insert({ id })]))

  await paused.client.call('CLIENT', 'PAUSE', 4000)
  const waiting = callsOn(stuck)
  expect(await callsOn(free)).toEqual({ ok: 2 * free.length })
  expect(await waiting).toEqual({ timeout: 2 * stuck.length })
  await store.close()
})
