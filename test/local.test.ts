import { once } from 'node:events'
import { existsSync, writeFileSync } from 'node:fs'
import { type AddressInfo, createServer } from 'node:net'
import { join } from 'node:path'
import * as local from 'redis-resources/local'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { startServer } from '../src/local/server.js'
import { isRunning, pidOf, portOf, scratch, send, setting } from './support/local.js'

const { startLocalRedis } = local

async function start(options?: local.LocalRedisOptions): Promise<local.LocalRedis> {
  const server = await startLocalRedis(options)
  onTestFinished(server.stop)
  return server
}

test('the module exports one function', () => {
  expect(Object.keys(local)).toEqual(['startLocalRedis'])
})

describe('a local server', () => {
  test('listens on loopback alone, in protected mode', async () => {
    const { url } = await start()
    expect(url).toMatch(/^redis:\/\/127\.0\.0\.1:\d+$/)
    expect(await setting(url, 'bind')).toBe('127.0.0.1')
    expect(await setting(url, 'protected-mode')).toBe('yes')
  })

  test('is a new one at every call, whatever REDIS_URL says', async () => {
    const { url } = await start()
    vi.stubEnv('REDIS_URL', url)
    onTestFinished(() => void vi.unstubAllEnvs())
    const others = await Promise.all([start(), start(), start()])
    expect(new Set([url, ...others.map((server) => server.url)]).size).toBe(4)
  })

  test('leaves nothing on disk without a dir, even after SAVE', async () => {
    const { url, stop } = await start()
    const dir = await setting(url, 'dir')
    await send(url, 'SAVE')
    expect(existsSync(join(dir, 'dump.rdb'))).toBe(true)
    await stop()
    expect(existsSync(dir)).toBe(false)
  })

  test('keeps its data in a dir, which it creates', async () => {
    const dir = join(scratch(), `it's "$new"`, 'data')
    const first = await start({ dir })
    await send(first.url, 'SET', 'kept', 'yes')
    await first.stop()
    const second = await start({ dir, port: portOf(first.url) })
    expect(second.url).toBe(first.url)
    expect(await send(second.url, 'GET', 'kept')).toBe('yes')
  })

  test('keeps its data and frees its dir when it is killed', async () => {
    const dir = scratch()
    const first = await start({ dir })
    await send(first.url, 'SET', 'kept', 'yes')
    process.kill(await pidOf(first.url), 'SIGKILL')
    expect(await send((await start({ dir })).url, 'GET', 'kept')).toBe('yes')
  })

  test('takes further arguments internally, which win over its own', async () => {
    const { url, stop } = await startServer({}, ['--appendonly', 'yes', '--maxmemory', '8mb'])
    onTestFinished(stop)
    expect([await setting(url, 'appendonly'), await setting(url, 'maxmemory')]).toEqual(['yes', '8388608'])
  })
})

describe('stop', () => {
  test('waits for the end, for every caller', async () => {
    const { url, stop } = await start()
    const pid = await pidOf(url)
    await Promise.race([stop(), stop()])
    expect(isRunning(pid)).toBe(false)
    await expect(stop()).resolves.toBeUndefined()
  })

  test('ends a server that is stuck in a script', { tags: ['slow'] }, async () => {
    const { url, stop } = await startServer({}, ['--busy-reply-threshold', '10'])
    onTestFinished(stop)
    const pid = await pidOf(url)
    const stuck = send(url, 'EVAL', 'while true do end', '0').catch(() => 'cut off')
    await expect.poll(() => send(url, 'GET', 'key').catch(() => 'busy')).toBe('busy')
    await stop()
    expect(isRunning(pid)).toBe(false)
    expect(await stuck).toBe('cut off')
  })
})

describe('refusals', () => {
  const refusal = (text: string) => ({ code: 'unavailable', message: expect.stringContaining(text) })

  test('a port that is taken, which leaves the dir free', { tags: ['slow'] }, async () => {
    const other = createServer().listen(0, '127.0.0.1')
    onTestFinished(() => void other.close())
    await once(other, 'listening')
    const { port } = other.address() as AddressInfo
    const dir = scratch()
    await expect(start({ dir, port })).rejects.toMatchObject(refusal(`port ${port} is in use`))
    expect(await send((await start({ dir })).url, 'PING')).toBe('PONG')
  })

  test('the second of two servers that race for one dir', { tags: ['slow'] }, async () => {
    const dir = scratch()
    const outcomes = await Promise.allSettled([start({ dir }), start({ dir })])
    expect(outcomes.filter((outcome) => outcome.status === 'rejected')).toMatchObject([
      { reason: refusal(`another server is using ${dir}`) },
    ])
  })

  test('a dir that is a file', async () => {
    const dir = join(scratch(), 'file')
    writeFileSync(dir, '')
    await expect(start({ dir })).rejects.toMatchObject(refusal(`cannot keep data in ${dir}`))
  })

  test("damaged data, in the server's own words", async () => {
    const dir = scratch()
    writeFileSync(join(dir, 'appendonly.aof'), 'this is not a log\n')
    await expect(start({ dir })).rejects.toMatchObject(refusal('Bad file format'))
  })

  test.each([
    [{ port: '6379' }, 'port: must be a whole number'],
    [{ port: -1 }, 'port: must be a whole number'],
    [{ port: 65_536 }, 'port: must be a whole number'],
    [{ port: Number.NaN }, 'port: must be a whole number'],
    [{ dir: '' }, 'dir: must be the path'],
    [{ dir: true }, 'dir: must be the path'],
    [{ prot: 6379 }, 'did you mean "port"?'],
    ['.data', 'takes an object'],
    [null, 'takes an object'],
  ])('the options %j', async (options, text) => {
    await expect(start(options as local.LocalRedisOptions)).rejects.toMatchObject({
      name: 'ResourceError',
      code: 'invalid_definition',
      message: expect.stringContaining(text),
    })
  })
})
