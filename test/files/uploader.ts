/** A program that uploads a little and then waits to be killed, or moves a large file and prints what it held. */
import { createHash } from 'node:crypto'
import { setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'
import { openStore } from '../../src/index.js'
import { tuningOf } from '../support/tables.js'
import { albums, MB, noise, owners } from './albums.js'

const [redis, namespace, task] = process.argv.slice(2)
const store = await openStore({ redis, namespace, resources: [albums, owners], timeout: 60_000 })
const { files } = store.handler('albums')

async function* stalling() {
  yield Buffer.from('begun')
  await new Promise(() => undefined)
}

setFlagsFromString('--expose-gc')
const collect = runInNewContext('gc')

/** What is still in use. The second collection waits for the first to free its buffers. */
function held() {
  collect()
  collect()
  const { heapUsed, external } = process.memoryUsage()
  return heapUsed + external
}

async function move(size) {
  const [sent, received] = [createHash('sha1'), createHash('sha1')]
  const samples = [held()]
  let pieces = 0
  function pass(hash, bytes) {
    hash.update(bytes)
    if (++pieces % 128 === 0) samples.push(held())
    return bytes
  }
  async function* source() {
    for (let at = 0; at < size; at += 65_536) yield pass(sent, noise(65_536, String(at)))
  }
  await files.write('a', 'tape', source())
  for await (const bytes of (await files.read('a', 'tape')).stream) pass(received, bytes)
  return {
    same: sent.digest('hex') === received.digest('hex'),
    held: (Math.max(...samples) - samples[0]) / MB,
  }
}

if (task === 'stall') {
  tuningOf(store).lease = 1500
  await files.write('a', 'cover', stalling())
} else {
  console.log(JSON.stringify(await move(128 * MB)))
  await store.close()
}
