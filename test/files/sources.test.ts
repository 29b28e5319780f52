import { once } from 'node:events'
import { createReadStream } from 'node:fs'
import { createServer } from 'node:http'
import { PassThrough, Readable } from 'node:stream'
import { text } from 'node:stream/consumers'
import { expect, it, onTestFinished } from 'vitest'
import { codeOf, useSpaces } from '../support/space.js'
import { albums, noise, owners, pipe } from './albums.js'

const { open, pass } = useSpaces()
const HERE = new URL(import.meta.url)
const NOWHERE = new URL('missing.png', HERE)

async function openShelf() {
  const shelf = await open([albums, owners])
  await shelf.albums.insert({ id: 'a' })
  return { ...shelf, files: shelf.albums.files }
}

it('rejects with the error of a Node stream that fails before it is read', async () => {
  const { files } = await openShelf()
  expect(await codeOf(files.write('a', 'cover', createReadStream(NOWHERE)))).toBe('ENOENT')
  expect(await files.read('a', 'cover')).toBeNull()
})

it('closes the source of a write that is refused, however early', async () => {
  const { files, store } = await openShelf()
  const writes = [
    ['not_found', (source) => files.write('nobody', 'cover', source)],
    ['invalid_query', (source) => files.write('a', 'covre', source)],
    ['invalid_query', (source) => files.write('a', 'cover', source, { type: 'text/plain' })],
    ['unavailable', (source) => store.close().then(() => files.write('a', 'cover', source))],
  ]
  for (const [code, write] of writes) {
    const [file, web] = [createReadStream(HERE), pipe()]
    expect([await codeOf(write(file)), await codeOf(write(web.stream))]).toEqual([code, code])
    expect([file.destroyed, web.cancelled]).toEqual([true, true])
    expect(await codeOf(write(createReadStream(NOWHERE)))).toBe(code)
  }
})

it('closes a Node stream that is stuck in a read when the write is aborted', async () => {
  const { files } = await openShelf()
  const [source, controller] = [new PassThrough(), new AbortController()]
  const outcome = codeOf(files.write('a', 'cover', source, { signal: controller.signal }))
  await expect.poll(() => source.listenerCount('readable')).toBe(1)
  controller.abort()
  expect([await outcome, source.destroyed]).toEqual(['timeout', true])
})

it('leaves a refused request able to get its answer', async () => {
  const { files } = await openShelf()
  const server = createServer(async (request, response) => {
    response.end(await codeOf(files.write('nobody', 'cover', request)))
  })
  onTestFinished(() => void server.close().closeAllConnections())
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const reply = await fetch(`http://127.0.0.1:${server.address().port}`, { method: 'PUT', body: noise(1000) })
  expect(await reply.text()).toBe('not_found')
})

it('does not take a stream that was used up for an empty file', async () => {
  const { files } = await openShelf()
  const source = Readable.from([Buffer.from('kept')])
  await files.write('a', 'cover', source)
  expect(await codeOf(files.write('a', 'cover', source))).toBe('invalid_item')
  expect(await text((await files.read('a', 'cover')).stream)).toBe('kept')
})

it('takes an async iterable whose methods give no promises', async () => {
  const { files } = await openShelf()
  const source = {
    [Symbol.asyncIterator]: () =>
      (function* () {
        yield Buffer.from('abc')
      })(),
  }
  expect(await files.write('a', 'cover', source)).toMatchObject({ size: 3 })
  expect(await codeOf(files.write('nobody', 'cover', source))).toBe('not_found')
})

it('keeps a follower waiting while a live writer has not reached its range', { tags: ['slow'] }, async () => {
  const { files, reopen } = await openShelf()
  const follower = (await reopen(undefined, { timeout: 1500 })).albums.files
  const source = pipe()
  const writing = files.write('a', 'cover', source.stream)
  const follow = () => follower.read('a', 'cover', { follow: true, start: 40 })
  await expect.poll(follow).not.toBeNull()
  const tail = text((await follow()).stream).catch((error) => error.code)
  for (let i = 0; i < 40; i++) {
    source.send('.')
    await pass(50)
  }
  source.send('tail')
  source.end()
  expect([await tail, (await writing).size]).toEqual(['tail', 44])
})
