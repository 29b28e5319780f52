import { describe, expect, it } from 'vitest'
import { ownServer } from '../../faults/servers.js'
import { CLIENTS, openImpatient, SOUND } from '../../faults/shop.js'
import { storedIn } from '../../support/format.js'

const CALLERS = 20_000

describe.each(CLIENTS)('20,000 callers, with %s', (_, connect) => {
  it('keep landing inserts, and each is told what became of its own', async () => {
    const server = await ownServer()
    const { store, notes } = await openImpatient(connect(server.url), 2000)
    const outcomes = new Map()
    const end = performance.now() + 12_000
    let made = 0
    const caller = async () => {
      while (performance.now() < end) {
        const id = `n${made++}`
        const outcome = await notes.insert({ id }).then(
          () => 'landed',
          ({ outcomeUnknown }) => (outcomeUnknown ? 'unknown' : 'refused'),
        )
        outcomes.set(id, outcome)
      }
    }
    const callers = Promise.all(Array.from({ length: CALLERS }, caller))
    await expect
      .poll(() => store.health())
      .toMatchObject({ ok: true, queue: { waiting: expect.any(Number) } })
    await callers

    const stored = new Set()
    for await (const { id } of notes.iterate({ fields: ['id'] })) stored.add(id)
    const idsOf = (wanted) => [...outcomes].flatMap(([id, outcome]) => (outcome === wanted ? id : []))
    expect(idsOf('landed').filter((id) => !stored.has(id))).toEqual([])
    expect(idsOf('refused').filter((id) => stored.has(id))).toEqual([])
    expect(idsOf('landed').length).toBeGreaterThan(CALLERS / 2)
    // A stall of Redis can still cut off the commands that are in flight.
    expect(idsOf('unknown').length).toBeLessThan(made / 100)
    const [receipts] = await storedIn(server.admin, 'app').receipts()
    expect(receipts.count).toBeLessThanOrEqual(2 * 256)
    expect(await store.check()).toEqual(SOUND)
  })
})
