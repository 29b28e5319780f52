/** What opening costs a process that starts for one request. */
import { expect, it } from 'vitest'
import { z } from 'zod'
import { defineResource } from '../../src/index.js'
import { clientOf, infoField, ownServer } from '../faults/servers.js'
import { openShop, SHOP } from '../faults/shop.js'
import { times } from '../support/store.js'

const more = times(20, (i) =>
  defineResource({
    name: `more${i}`,
    schema: z.object({ account: z.string(), rank: z.int().default(0), email: z.string() }),
    references: { account: { to: 'accounts', onDelete: 'cascade' } },
    sortable: ['rank'],
    unique: ['email'],
  }),
)

it('takes two round trips and writes nothing, however many resources there are', async () => {
  const { url, admin } = await ownServer()
  const resources = [...SHOP, ...more]
  await (await openShop(url, { resources })).store.close()
  const changes = await infoField(admin, 'rdb_changes_since_last_save')

  const client = clientOf(url)
  await client.ping()
  const send = client.sendCommand.bind(client)
  let [inFlight, roundTrips] = [0, 0]
  client.sendCommand = (command) => {
    inFlight++
    command.promise.finally(() => --inFlight === 0 && roundTrips++).catch(() => {})
    return send(command)
  }
  await openShop(client, { resources })
  expect(roundTrips).toBe(2)
  expect(await infoField(admin, 'rdb_changes_since_last_save')).toBe(changes)
})
