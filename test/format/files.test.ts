/** Files whose keys have been damaged. */
import { buffer, text } from 'node:stream/consumers'
import { expect, it } from 'vitest'
import { albums, digest, digestOf, noise, owners, pipe } from '../files/albums.js'
import { codeOf, useSpaces } from '../support/space.js'

const { redis, open } = useSpaces()

async function openShelf() {
  const shelf = await open([albums, owners])
  await shelf.albums.insert({ id: 'a' })
  return { ...shelf, files: shelf.albums.files, fileKeys: () => shelf.stored.keys('files') }
}

it('refuses to commit an upload that has lost a chunk', async () => {
  const { files, fileKeys } = await openShelf()
  await files.write('a', 'cover', Buffer.from('kept'))
  const before = await fileKeys()
  const source = pipe()
  const outcome = codeOf(files.write('a', 'cover', source.stream))
  source.send('lost')
  const upload = async () => (await fileKeys()).find((key) => key.includes(':c:') && !before.includes(key))
  await expect.poll(async () => redis.client.xdel(await upload(), '4-0')).toBe(1)
  source.send('rest')
  const followed = codeOf(files.read('a', 'cover', { follow: true }).then(({ stream }) => buffer(stream)))
  expect(await followed).toBe('not_found')
  source.end()
  expect([await outcome, await text((await files.read('a', 'cover')).stream)]).toEqual(['not_found', 'kept'])
})

it('has check find lost bytes, and repair remove those of no item', async () => {
  const { files, fileKeys, namespace, store, albums: handler, expectSound } = await openShelf()
  await files.write('a', 'cover', noise(10))
  await redis.client.del((await fileKeys()).find((key) => key.includes(':c:')))
  expect((await store.check()).problems).toMatchObject([
    { id: 'a', message: expect.stringContaining('"cover"') },
  ])
  await expect(files.read('a', 'cover')).rejects.toThrow(/missing from Redis/)
  await files.write('a', 'cover', noise(10))
  await handler.insert({ id: 'b' })
  await files.write('b', 'cover', noise(10))
  await redis.client.del(`{${namespace}}:albums:i:b`)
  expect((await store.check({ repair: true })).ok).toBe(true)
  expect(await fileKeys()).toHaveLength(2)
  expect(await digestOf(files.read('a', 'cover'))).toBe(digest(noise(10)))
  await expectSound()
})
