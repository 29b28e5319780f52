import { Readable } from 'node:stream'
import { buffer, text } from 'node:stream/consumers'
import { expect, it } from 'vitest'
import { defineResource } from '../../src/index.js'
import { CHUNK_BYTES } from '../support/format.js'
import { codeOf, useSpaces } from '../support/space.js'
import { times } from '../support/store.js'
import { albums, files as declared, digest, digestOf, MB, noise, owners, pipe, plain } from './albums.js'

const { open, pass } = useSpaces()

const ONE_FILE = { items: 1, versions: 1, transfers: 0 }

async function openShelf(options = {}) {
  const shelf = await open([albums, owners], options)
  await shelf.albums.insert({ id: 'a' })
  const fileKeys = () => shelf.stored.keys('files')
  const fileCounts = () => shelf.stored.fileCounts('albums')
  /** Waits until an upload has stored some bytes, and follows it. */
  const follow = async (from = shelf.albums) => {
    let file = null
    await expect
      .poll(async () => {
        await file?.stream.cancel()
        file = await from.files.read('a', 'cover', { follow: true })
        return file?.size
      })
      .toBeNull()
    return file
  }
  return { ...shelf, files: shelf.albums.files, fileKeys, fileCounts, follow }
}

it.each([0, 1, CHUNK_BYTES - 1, CHUNK_BYTES, CHUNK_BYTES + 1, 4 * MB])(
  'reads back %i bytes',
  async (size) => {
    const { files, fileCounts, expectSound } = await openShelf()
    const bytes = noise(size)
    const written = await files.write('a', 'cover', new Blob([bytes]).stream(), { contentType: 'image/png' })
    expect(written).toStrictEqual({ size, contentType: 'image/png' })
    const file = await files.read('a', 'cover')
    expect(file).toStrictEqual({ ...written, stream: expect.any(ReadableStream) })
    expect(await digestOf(file)).toBe(digest(bytes))
    expect(await fileCounts()).toEqual(ONE_FILE)
    await expectSound()
  },
)

it('takes Node streams, generators that reuse their buffer, and bytes', async () => {
  const { files } = await openShelf()
  async function* reusing() {
    const bytes = Buffer.alloc(2)
    for (const letter of 'abc') yield bytes.fill(letter)
  }
  for (const source of [Readable.from([Buffer.from('aabbcc')]), reusing(), Buffer.from('aabbcc')]) {
    expect(await files.write('a', 'cover', source)).toEqual({
      size: 6,
      contentType: 'application/octet-stream',
    })
    expect(await text((await files.read('a', 'cover')).stream)).toBe('aabbcc')
  }
})

it('reads ranges, both ends included', async () => {
  const { files } = await openShelf()
  const bytes = noise(MB)
  await files.write('a', 'cover', bytes)
  const edges = [0, 1, CHUNK_BYTES - 1, CHUNK_BYTES, 3 * CHUNK_BYTES + 1, MB - 1, MB, 2 * MB]
  for (const start of edges) {
    for (const end of [undefined, ...edges.filter((edge) => edge >= start)]) {
      const file = await files.read('a', 'cover', { start, end })
      expect([file.size, await digestOf(file)]).toEqual([MB, digest(bytes.subarray(start, (end ?? MB) + 1))])
    }
  }
})

it('keeps files apart by id and name, and through writes of the item', async () => {
  const { albums: handler, files } = await openShelf()
  const ids = ['a:b', '{x}', 'a b\n', 'é/*']
  await handler.insertMany(ids.map((id) => ({ id })))
  const before = await handler.get('{x}')
  for (const id of ids)
    for (const name of ['cover', 'tape']) await files.write(id, name, Buffer.from(id + name))
  expect(await handler.get('{x}')).toEqual(before)
  await handler.replace('a:b', { title: 'New' })
  await files.delete('a:b', 'tape')
  expect([
    await files.read('a:b', 'tape'),
    await files.read('a', 'cover'),
    await files.read('', 'cover'),
  ]).toEqual([null, null, null])
  for (const id of ids) expect(await text((await files.read(id, 'cover')).stream)).toBe(`${id}cover`)
})

it('refuses bad calls, and keeps the earlier file', async () => {
  const { files, fileKeys } = await openShelf()
  const bytes = Buffer.from('kept')
  await files.write('a', 'cover', bytes)
  const keys = await fileKeys()
  const endless = new ReadableStream({ pull: (controller) => controller.enqueue(noise(65_536)) })
  const calls = [
    ['not_found', () => files.write('nobody', 'cover', bytes)],
    ['not_found', () => files.delete('nobody', 'cover')],
    ['not_found', () => files.delete('a', 'tape')],
    ['invalid_query', () => files.write('a', 'covre', bytes)],
    ['invalid_query', () => files.read('a', 'constructor')],
    ['invalid_query', () => files.read(5, 'cover')],
    ['invalid_query', () => files.read('a', 'cover', { start: -1 })],
    ['invalid_query', () => files.read('a', 'cover', { start: 2, end: 1 })],
    ['invalid_query', () => files.write('a', 'cover', bytes, { type: 'text/plain' })],
    ['invalid_item', () => files.write('a', 'cover', 'text')],
    ['invalid_item', () => files.write('a', 'cover', Readable.from(['text']))],
    ['invalid_item', () => files.write('a', 'cover', bytes, { contentType: 'text/plain\r\nX: y' })],
    ['limit_exceeded', () => files.write('a', 'cover', noise(4 * MB + 1))],
    ['limit_exceeded', () => files.write('a', 'cover', endless)],
  ]
  for (const [code, call] of calls) expect(await codeOf(call()), String(call)).toBe(code)
  expect(await text((await files.read('a', 'cover')).stream)).toBe('kept')
  expect(await fileKeys()).toEqual(keys)
  for (const wrong of [
    [],
    { a: {} },
    { a: { maxBytes: 0.5 } },
    { 'a b': { maxBytes: 1 } },
    { a: { max: 1 } },
  ]) {
    expect(() => defineResource({ ...plain, files: wrong })).toThrow(
      expect.objectContaining({ code: 'invalid_definition' }),
    )
  }
})

it.each(['fails', 'is aborted'])('keeps the earlier file and no garbage when an upload %s', async (how) => {
  const { files, fileKeys, follow } = await openShelf()
  await files.write('a', 'cover', Buffer.from('kept'))
  const keys = await fileKeys()
  const [source, controller] = [pipe(), new AbortController()]
  const outcome = codeOf(files.write('a', 'cover', source.stream, { signal: controller.signal }))
  source.send(noise(MB))
  const followed = codeOf(buffer((await follow()).stream))
  expect(await text((await files.read('a', 'cover')).stream)).toBe('kept')
  if (how === 'fails') source.fail('broken')
  else controller.abort()
  expect([await outcome, await followed]).toEqual([how === 'fails' ? 'broken' : 'timeout', 'not_found'])
  expect(source.cancelled).toBe(how !== 'fails')
  expect(await text((await files.read('a', 'cover')).stream)).toBe('kept')
  await expect.poll(fileKeys).toEqual(keys)
})

it('hands a follower each piece as it is written', async () => {
  const { files, follow, reopen } = await openShelf()
  const source = pipe()
  const writing = files.write('a', 'cover', source.stream, { contentType: 'text/plain' })
  const file = await follow((await reopen()).albums)
  const reader = file.stream.getReader()
  const tail = text((await files.read('a', 'cover', { follow: true, start: 4, end: 7 })).stream)
  const beyond = text((await files.read('a', 'cover', { follow: true, start: 100 })).stream)
  for (const piece of ['one', 'two', 'three']) {
    source.send(piece)
    expect(String((await reader.read()).value)).toBe(piece)
  }
  expect([file.contentType, await tail, await files.read('a', 'cover')]).toEqual(['text/plain', 'woth', null])
  source.end()
  expect([(await reader.read()).done, (await writing).size, await beyond]).toEqual([true, 11, ''])
  expect((await files.read('a', 'cover', { follow: true })).size).toBe(11)
})

it('fails a follower when the writer stalls, while the upload may still finish', {
  tags: ['slow'],
}, async () => {
  const { files, follow, reopen, tuning } = await openShelf()
  tuning.lease = 800
  const source = pipe()
  const writing = files.write('a', 'cover', source.stream)
  source.send('slow')
  expect(await codeOf(text((await follow((await reopen(undefined, { timeout: 1500 })).albums)).stream))).toBe(
    'timeout',
  )
  source.end()
  expect((await writing).size).toBe(4)
})

it('lets a reader finish the version that it began, which then goes', async () => {
  const { files, fileCounts } = await openShelf()
  await files.write('a', 'cover', noise(4 * MB, 'old'))
  const [finished, cancelled] = [await files.read('a', 'cover'), await files.read('a', 'cover')]
  await files.write('a', 'cover', noise(4 * MB, 'new'))
  await cancelled.stream.cancel()
  expect(await digestOf(finished)).toBe(digest(noise(4 * MB, 'old')))
  expect(await fileCounts()).toEqual(ONE_FILE)
})

it('fails a reader that paused for too long, rather than mix versions', async () => {
  const { files, fileCounts, tuning } = await openShelf()
  await files.write('a', 'cover', noise(4 * MB, 'old'))
  tuning.lease = 50
  const paused = await files.read('a', 'cover')
  tuning.lease = 30_000
  await pass(60)
  await files.write('a', 'cover', noise(4 * MB, 'new'))
  expect(await codeOf(buffer(paused.stream))).toBe('not_found')
  expect(await fileCounts()).toEqual(ONE_FILE)
})

it('gives every reader one whole version while writers race', async () => {
  const { files, fileCounts } = await openShelf()
  const versions = times(4, (i) => noise(i * 300_000 + 5, `v${i}`))
  await files.write('a', 'cover', versions[0])
  const write = async (bytes) => {
    for (let i = 0; i < 8; i++) await files.write('a', 'cover', bytes)
  }
  const read = async () => {
    for (let i = 0; i < 25; i++)
      expect(versions.map(digest)).toContain(await digestOf(files.read('a', 'cover')))
  }
  await Promise.all([...versions.map(write), read(), read()])
  expect(await fileCounts()).toEqual(ONE_FILE)
})

it('reads its source, and Redis, no faster than the other side takes', async () => {
  const { files, stored } = await openShelf()
  const leads = []
  async function* source() {
    for (let sent = 0; sent < 12; sent++) {
      leads.push(sent - (await stored.uploadedChunks('albums')))
      yield noise(CHUNK_BYTES)
    }
  }
  await files.write('a', 'cover', source())
  expect(Math.max(...leads)).toBe(0)
  const reader = (await files.read('a', 'cover')).stream.getReader()
  await reader.read()
  await pass(50)
  await files.delete('a', 'cover')
  let ahead = 0
  await expect(async () => {
    while (!(await reader.read()).done) ahead++
  }).rejects.toMatchObject({ code: 'not_found' })
  expect(ahead).toBe(1)
})

const ENDINGS = {
  delete: (shelf) => shelf.albums.delete('a'),
  clear: (shelf) => shelf.albums.clear({ filter: {} }),
  expiry: async (shelf) => {
    await shelf.albums.update('a', {}, { ttl: 0.001 })
    await pass(2)
  },
  'a cascade': async (shelf) => {
    await shelf.owners.insert({ id: 'o' })
    await shelf.albums.update('a', { owner: 'o' })
    await shelf.owners.delete('o')
  },
  'a transaction that inserts it again': (shelf) =>
    shelf.store.transaction(async (tx) => {
      await tx.handler('albums').delete('a')
      await tx.handler('albums').insert({ id: 'a' })
    }),
  'a process whose definition has no files': async (shelf) =>
    (await shelf.reopen([defineResource(plain)])).albums.delete('a'),
}

it.each(Object.keys(ENDINGS))('drops files and uploads when their item goes by %s', async (name) => {
  const shelf = await openShelf()
  await shelf.files.write('a', 'tape', noise(MB))
  const source = pipe()
  const outcome = codeOf(shelf.files.write('a', 'cover', source.stream))
  await (await shelf.follow()).stream.cancel()
  await ENDINGS[name](shelf)
  expect(await shelf.files.read('a', 'tape')).toBeNull()
  await expect.poll(shelf.fileKeys).toEqual([])
  await shelf.albums.replace('a', {}, { upsert: true })
  source.end()
  expect([await outcome, await shelf.fileKeys()]).toEqual(['not_found', []])
})

it('keeps files in the partition of their item', async () => {
  const { albums: handler, stored } = await open([
    defineResource({ ...plain, files: declared, partitions: 3 }),
  ])
  for (const id of 'abcdef') {
    await handler.insert({ id })
    await handler.files.write(id, 'cover', noise(600_000, id))
    expect(await digestOf(handler.files.read(id, 'cover'))).toBe(digest(noise(600_000, id)))
  }
  await handler.clear({ filter: {} })
  expect(await stored.kinds()).toEqual(['definitions'])
})
