import { text } from 'node:stream/consumers'
import { expect, it } from 'vitest'
import { albums, digest, digestOf, MB, noise, owners } from '../files/albums.js'
import { REPLIES } from '../support/format.js'
import { runProgram } from '../support/processes.js'
import { codeOf, useSpaces } from '../support/space.js'
import { startProxy } from './proxy.js'

const { redis, open } = useSpaces()
const UPLOADER = new URL('../files/uploader.ts', import.meta.url)

async function openShelf(options = {}) {
  const shelf = await open([albums, owners], options)
  await shelf.albums.insert({ id: 'a' })
  await shelf.albums.files.write('a', 'cover', Buffer.from('kept'))
  const fileKeys = () => shelf.stored.keys('files')
  return { ...shelf, files: shelf.albums.files, fileKeys, before: await fileKeys() }
}

it('fails a follower of a killed writer, whose bytes then go with no client at work', {
  tags: ['slow'],
}, async () => {
  const { files, namespace, fileKeys, before, stored, tuning } = await openShelf({ timeout: 2000 })
  tuning.lease = 1500
  const { child } = runProgram(UPLOADER, redis.url, namespace, 'stall')
  await expect.poll(() => stored.fileCounts('albums')).toEqual({ items: 1, versions: 2, transfers: 1 })
  const reader = (await files.read('a', 'cover', { follow: true })).stream.getReader()
  expect(String((await reader.read()).value)).toBe('begun')
  child.kill('SIGKILL')
  expect(['timeout', 'not_found']).toContain(await codeOf(reader.read()))
  await expect.poll(fileKeys).toEqual(before)
  expect(await text((await files.read('a', 'cover', { follow: true })).stream)).toBe('kept')
})

// The peak of the whole process depends on when V8 collects, so the benchmark measures that.
it('holds less than 4 MB while it moves 128 MB each way', { tags: ['slow'] }, async () => {
  const { namespace, albums: handler } = await openShelf()
  const { same, held } = JSON.parse((await runProgram(UPLOADER, redis.url, namespace, 'move').ended).output)
  expect(same).toBe(true)
  expect(held).toBeLessThan(4)
  await handler.delete('a')
})

it('stores and reads each chunk once when replies are lost', async () => {
  const proxy = await startProxy(redis.url)
  const { files, fileKeys } = await openShelf({ redis: proxy.url })
  let lose = false
  proxy.onReply = (chunk, link) => {
    // Of the short replies, every other one; never those that open a connection.
    if (chunk.length < 100 && REPLIES.uploadStep.test(String(chunk))) lose = !lose
    else return link.toClient(chunk)
    return lose ? link.cut() : link.toClient(chunk)
  }
  await files.write('a', 'cover', noise(MB))
  expect(await digestOf(files.read('a', 'cover'))).toBe(digest(noise(MB)))
  await files.delete('a', 'cover')
  await expect.poll(fileKeys).toEqual([])
})

it('gives up an upload at maxmemory, and still reads and deletes', async () => {
  const { files, fileKeys, before } = await openShelf()
  const used = Number(/used_memory:(\d+)/.exec(await redis.client.info('memory'))[1])
  await redis.client.config('SET', 'maxmemory', used + 4 * MB)
  try {
    expect(await codeOf(files.write('a', 'tape', noise(32 * MB)))).toBe('out_of_memory')
    await redis.client.config('SET', 'maxmemory', 1)
    expect([await fileKeys(), await text((await files.read('a', 'cover')).stream)]).toEqual([before, 'kept'])
    await files.delete('a', 'cover')
  } finally {
    await redis.client.config('SET', 'maxmemory', 0)
  }
})
