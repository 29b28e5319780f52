/** A program that uploads a little and then waits to be killed, or moves a large file and prints its growth. */
import { createHash } from 'node:crypto'
import { openStore } from '../../src/index.js'
import { collectionOf } from '../../src/store/store.js'
import { albums, MB, noise, owners } from './albums.js'

const [redis, namespace, task] = process.argv.slice(2)
const store = await openStore({ redis, namespace, resources: [albums, owners], timeout: 60_000 })
const { files } = store.handler('albums')

async function* stalling() {
  yield Buffer.from('begun')
  await new Promise(() => undefined)
}

async function move(size) {
  const [sent, received] = [createHash('sha1'), createHash('sha1')]
  async function* source() {
    for (let at = 0; at < size; at += 65_536) {
      const bytes = noise(65_536, String(at))
      sent.update(bytes)
      yield bytes
    }
  }
  await files.write('a', 'tape', source())
  for await (const bytes of (await files.read('a', 'tape')).stream) received.update(bytes)
  return sent.digest('hex') === received.digest('hex')
}

if (task === 'stall') {
  collectionOf(store, 'albums').table.tuning.lease = 1500
  await files.write('a', 'cover', stalling())
} else {
  await move(MB)
  const before = process.memoryUsage.rss()
  let peak = before
  const sampler = setInterval(() => {
    peak = Math.max(peak, process.memoryUsage.rss())
  }, 2)
  const same = await move(128 * MB)
  clearInterval(sampler)
  console.log(JSON.stringify({ same, grown: (peak - before) / MB }))
  await store.close()
}
