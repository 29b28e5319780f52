import { once } from 'node:events'
import { get, type IncomingMessage } from 'node:http'
import { buffer } from 'node:stream/consumers'
import { expect, test } from 'vitest'
import { Listener } from '../../src/cli/serve/listener.js'

test('closing sends the rest of a reply that is complete but not yet read', async () => {
  // More than the kernel buffers for a connection.
  const body = Buffer.alloc(32 * 1024 * 1024)
  const listener = new Listener((_, response) => response.end(body))
  const port = await listener.listen('127.0.0.1', 0)
  const [response] = (await once(get({ host: '127.0.0.1', port }), 'response')) as [IncomingMessage]
  const closed = listener.close()
  expect((await buffer(response)).length).toBe(body.length)
  await closed
})
