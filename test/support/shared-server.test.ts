/** No test file may notice the files that had its server before it. */
import { Redis } from 'ioredis'
import { expect, it, onTestFinished } from 'vitest'
import { pidOf, send } from './local.js'
import { borrowServer } from './shared-server.js'

/** Runs `use` on a server and gives the server back. Returns the next server, and whether it is the same process. */
async function borrowAfter(use) {
  const first = await borrowServer()
  const pid = await pidOf(first.url)
  await use(first.url)
  await first.stop()
  const { url, stop } = await borrowServer()
  onTestFinished(stop)
  return { url, same: (await pidOf(url)) === pid }
}

it('lends a server again without its keys, scripts and statistics', async () => {
  let script = ''
  const { url, same } = await borrowAfter(async (url) => {
    await send(url, 'SET', 'left', 'over')
    script = await send(url, 'SCRIPT', 'LOAD', 'return 1')
  })
  expect(same).toBe(true)
  expect(await send(url, 'DBSIZE')).toBe(0)
  expect(await send(url, 'SCRIPT', 'EXISTS', script)).toEqual([0])
  expect(await send(url, 'INFO', 'commandstats')).not.toContain('cmdstat_set:')
})

it.each([
  ['has another setting', (url) => send(url, 'CONFIG', 'SET', 'maxmemory', '1gb')],
  ['has another user', (url) => send(url, 'ACL', 'SETUSER', 'guest')],
  ['was killed', async (url) => process.kill(await pidOf(url), 'SIGKILL')],
  [
    'still has a client',
    (url) => {
      const client = new Redis(url, { retryStrategy: () => null })
      onTestFinished(() => client.disconnect())
      return client.ping()
    },
  ],
])('replaces a server that %s', async (_, use) => {
  expect((await borrowAfter(use)).same).toBe(false)
})
