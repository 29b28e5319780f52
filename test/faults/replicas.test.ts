import { describe, expect, it } from 'vitest'
import { storedIn } from '../support/format.js'
import { startProxy } from './proxy.js'
import { ownServer, replicated } from './servers.js'
import { CLIENTS, failureOf, openImpatient, openShop } from './shop.js'

const WAITING = { waitForReplicas: 1 }

/** A primary, and a replica whose stream the test can hold up. */
async function startPair() {
  const primary = await ownServer()
  const stream = await startProxy(primary.url)
  const replica = await ownServer(['--replicaof', '127.0.0.1', String(stream.port)])
  await replicated(primary)
  function holdStream() {
    let release = null
    const released = new Promise((resolve) => {
      release = resolve
    })
    stream.onReply = (chunk, link) => released.then(() => link.toClient(chunk))
    return release
  }
  /** The ids of the connections that are blocked in WAIT. */
  const waiting = async () =>
    (await primary.admin.client('LIST')).match(/^id=\d+(?= .*flags=b .*cmd=wait )/gm) ?? []
  return { primary, replica, holdStream, waiting }
}

describe.each(CLIENTS)('waitForReplicas, with %s', (_, connect) => {
  it('acknowledges a write only once the replica has it, and serves reads meanwhile', async () => {
    const { primary, replica, holdStream, waiting } = await startPair()
    const proxy = await startProxy(primary.url)
    const { notes } = await openShop(connect(proxy.url), WAITING)
    await notes.insert({ id: 'first' })
    const release = holdStream()
    let settled = false
    const write = notes.insert({ id: 'a' }).finally(() => {
      settled = true
    })
    await expect.poll(waiting).toHaveLength(1)
    expect(await notes.count()).toBe(2)

    // A second copy changes nothing, and WAIT on a connection that has written nothing returns at once.
    const [before] = await waiting()
    proxy.cutAll()
    await expect.poll(async () => settled || (await waiting()).some((id) => id !== before)).toBe(true)
    expect(settled).toBe(false)

    release()
    await write
    expect(await storedIn(replica.admin, 'app').ids('notes')).toContain('a')
  })
})

it('without it a promoted replica lacks an acknowledged write; with it that write is not acknowledged', async () => {
  const { primary, replica, holdStream } = await startPair()
  const careless = await openShop(primary.url)
  const careful = await openImpatient(primary.url, 500, WAITING)
  await replicated(primary)
  holdStream()
  await careless.notes.insert({ id: 'acknowledged' })
  const failure = await failureOf(careful.notes.insert({ id: 'doubtful' }))
  expect(failure).toMatchObject({ code: 'timeout', outcomeUnknown: true })

  await replica.admin.replicaof('NO', 'ONE')
  expect(await (await openShop(replica.url)).notes.count()).toBe(0)
})

it.each([-1, 1.5, '1', Number.NaN])('refuses waitForReplicas: %o', async (waitForReplicas) => {
  const { url } = await ownServer()
  await expect(openShop(url, { waitForReplicas })).rejects.toMatchObject({ code: 'invalid_definition' })
})
