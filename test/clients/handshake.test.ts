/** What a client that is made from a URL does before it is ready. */
import { afterEach, describe, expect, it, onTestFinished, vi } from 'vitest'
import { startServer } from '../../src/local/server.js'
import { endpointOf } from '../../src/redis/client.js'
import { clusterAt } from '../../src/redis/cluster-discovery.js'
import { Connection } from '../../src/redis/connection.js'
import { clientOf, ownServer } from '../faults/servers.js'
import { failureOf, openImpatient } from '../faults/shop.js'
import { startCluster } from '../support/cluster.js'
import { times } from '../support/store.js'

const TIMEOUT = 30_000

async function connect(url) {
  const connection = new Connection(endpointOf(url, TIMEOUT), TIMEOUT)
  onTestFinished(() => connection.close())
  await connection.connect(connection.deadline())
  return (command) => connection.send(connection.deadline(), command)
}

afterEach(() => void vi.restoreAllMocks())

describe.each([
  ['denied', ['--user', 'default', 'on', '>s3cret', '~*', '+@all', '-@dangerous']],
  ['renamed away', ['--requirepass', 's3cret', '--rename-command', 'INFO', '']],
])('where INFO is %s', (_, args) => {
  async function start() {
    const { url, stop } = await startServer({}, args)
    onTestFinished(stop)
    return { bare: url, url: url.replace('//', '//:s3cret@') }
  }

  it('connects in silence, to the right database of a single server', async () => {
    const { url } = await start()
    const warn = vi.spyOn(console, 'warn')
    const send = await connect(`${url}/2`)
    expect(await send((client) => client.client('INFO'))).toContain(' db=2 ')
    expect(await clusterAt(url, TIMEOUT)).toBeUndefined()
    expect(warn).not.toHaveBeenCalled()
  })

  it('names a wrong password, a missing one, and a missing database', async () => {
    const { url, bare } = await start()
    await expect(connect(url.replace('s3cret', 'wrong'))).rejects.toThrow(/refused the user name or password/)
    await expect(connect(`${url}/99`)).rejects.toThrow(/DB index/)
    await expect(clusterAt(bare, TIMEOUT)).rejects.toThrow(/wants a password/)
  })
})

it('finds a Cluster, and reaches its nodes in silence, where INFO is denied', {
  tags: ['slow'],
}, async () => {
  const cluster = await startCluster()
  onTestFinished(cluster.stop)
  for (const { client } of cluster.members) await client.acl('SETUSER', 'default', '-@dangerous')
  const warn = vi.spyOn(console, 'warn')
  const client = await clusterAt(cluster.primaries[0].url, TIMEOUT)
  onTestFinished(() => client?.disconnect())
  expect(await Promise.all(['a', 'b', 'c'].map((key) => client.incr(key)))).toEqual([1, 1, 1])
  expect(warn).not.toHaveBeenCalled()
})

it('waits for a server that is loading', { tags: ['slow'] }, async () => {
  const { admin, url } = await ownServer([
    ...['--enable-debug-command', 'yes', '--loading-process-events-interval-bytes', '1024'],
  ])
  await admin.mset(times(3000, (i) => [`filler${i}`, 'x'.repeat(1024)]).flat())
  await admin.config('SET', 'rdbcompression', 'no', 'key-load-delay', '20000')
  const reload = clientOf(url).debug('RELOAD')
  await expect.poll(() => admin.get('probe').catch(String)).toMatch('LOADING')
  await admin.config('RESETSTAT')
  let connected = false
  const connecting = connect(`${url}/1`).finally(() => {
    connected = true
  })
  await expect.poll(() => admin.info('commandstats')).toMatch(/cmdstat_select:calls=([4-9]|\d\d)/)
  expect(connected).toBe(false)
  await Promise.all([admin.config('SET', 'key-load-delay', '0'), reload])
  expect(await (await connecting)((client) => client.dbsize())).toBe(0)
})

it('writes nothing to database 0 when the server comes back without the right one', {
  tags: ['slow'],
}, async () => {
  const server = await ownServer()
  const { notes } = await openImpatient(`${server.url}/5`, 1500)
  await server.kill()
  await server.start(['--databases', '2'])
  await expect.poll(async () => (await failureOf(notes.insert({}))).message).toMatch(/DB index/)
  expect(await server.admin.dbsize()).toBe(0)
})
