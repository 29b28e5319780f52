import { expect, it } from 'vitest'
import { defineResource } from '../../src/index.js'
import { useSpaces } from '../support/space.js'
import { idAt, times } from '../support/store.js'
import { people, person } from './people.js'

const { open } = useSpaces()

it('raises no false alarm, and breaks nothing by repairing, while others write and build', async () => {
  const space = await open([people])
  const writer = await space.reopen()
  const make = (i) => ({ ...person(i), id: idAt(i), boss: undefined })
  await writer.people.insertMany(times(600, make))
  space.tuning.budget = 300
  let checking = true
  const writing = (async () => {
    for (let i = 0; checking; i++) {
      const id = idAt((i * 7) % 600)
      await writer.people.replace(id, { ...make(i + 600), id }, { upsert: true })
      await writer.people.insert({ ...make(-i - 1), boss: id }, { ttl: 0.01 })
      if (i % 2) await writer.people.delete(id)
    }
  })()
  const building = space.reopen([defineResource({ ...people, sortable: ['name', 'city'] })])
  for (const repair of [false, true, false])
    expect(await space.store.check({ repair })).toEqual({ ok: true, problems: [] })
  checking = false
  await Promise.all([writing, building])
})
