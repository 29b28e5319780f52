/** What stands between clients and a hosted server: it may end TLS, and word some replies in its own way. */
import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { createServer as createTlsServer } from 'node:tls'

/** Changes the text of INFO, and its stated length with it. */
export function rewriteInfo(change) {
  return (chunk) =>
    chunk.replace(/([$=])(\d+)\r\n((?:txt:)?# Server\r\n.*)/s, (_, type, length, rest) => {
      const info = change(rest.slice(0, Number(length)))
      return `${type}${info.length}\r\n${info}${rest.slice(Number(length))}`
    })
}

/** `rewrite` gets each chunk of the server's replies as latin1 text. `certificate` is `{ cert, key }`. */
export async function startFront(url, { rewrite = (chunk) => chunk, certificate = undefined }) {
  const sockets = new Set()
  const relay = (client) => {
    const server = connect({ host: '127.0.0.1', port: Number(new URL(url).port), noDelay: true })
    for (const [socket, other] of [
      [client, server],
      [server, client],
    ]) {
      sockets.add(socket)
      socket.on('error', () => {}).on('close', () => sockets.delete(socket) && other.end())
    }
    client.pipe(server)
    server.on('data', (chunk) => client.write(rewrite(chunk.toString('latin1')), 'latin1'))
  }
  const options = { noDelay: true, ...certificate }
  const listener = (certificate ? createTlsServer : createServer)(options, relay).listen(0, '127.0.0.1')
  await once(listener, 'listening')
  return {
    url: `${certificate ? 'rediss' : 'redis'}://127.0.0.1:${listener.address().port}`,
    stop() {
      listener.close()
      for (const socket of sockets) socket.destroy()
    },
  }
}
