/** An HTTP server that can close without cutting a request short. */
import { once } from 'node:events'
import { createServer, type RequestListener, type ServerResponse } from 'node:http'
import type { AddressInfo, Socket } from 'node:net'
import { CommandError } from '../exit.js'

/** How long closing waits for requests in progress, and for an event stream to send its last bytes. */
const DRAIN_TIMEOUT_MS = 30_000
const STREAM_GRACE_MS = 500

const LISTEN_FAILURES: Partial<Record<string, string>> = {
  EADDRINUSE: 'the port is in use; give another --port, or 0 for any free one',
  EACCES: 'this user may not open the port; give a --port from 1024',
  EADDRNOTAVAIL: 'this machine has no such address; give another --host',
}

export class Listener {
  readonly #server = createServer()
  /** The responses in progress on each connection. */
  readonly #connections = new Map<Socket, Set<ServerResponse>>()
  readonly #endless = new WeakSet<ServerResponse>()
  #closing = false

  constructor(answer: RequestListener) {
    this.#server.on('connection', (socket) => {
      this.#connections.set(socket, new Set())
      socket.once('close', () => this.#connections.delete(socket))
    })
    this.#server.on('request', (request, response) => {
      const { socket } = request
      const responses = this.#connections.get(socket)?.add(response)
      response.once('close', () => {
        responses?.delete(response)
        if (this.#closing && responses?.size === 0) socket.destroySoon()
      })
      answer(request, response)
    })
  }

  /** Resolves to the port. */
  async listen(address: string, port: number): Promise<number> {
    this.#server.listen(port, address)
    await once(this.#server, 'listening').catch(({ code = '' }: NodeJS.ErrnoException) => {
      const cause = LISTEN_FAILURES[code] ?? code
      throw new CommandError('cannot_listen', `cannot listen on port ${port} of ${address}: ${cause}`)
    })
    return (this.#server.address() as AddressInfo).port
  }

  /** Marks a response that closing need not wait for. */
  markEndless(response: ServerResponse): void {
    this.#endless.add(response)
    if (this.#closing) this.#prepareToClose(response)
  }

  /** How many requests closing would wait for. */
  get inProgress(): number {
    const responses = [...this.#connections.values()].flatMap((all) => [...all])
    return responses.filter((response) => !this.#endless.has(response)).length
  }

  async close(): Promise<void> {
    this.#closing = true
    // Node's `close` calls this method, which would also drop connections whose reply is complete and not yet sent.
    this.#server.closeIdleConnections = () => {}
    const closed = new Promise((resolve) => this.#server.close(resolve))
    for (const [socket, responses] of this.#connections) {
      if (responses.size === 0) socket.destroySoon()
      for (const response of responses) this.#prepareToClose(response)
    }
    const limit = setTimeout(() => {
      for (const socket of this.#connections.keys()) socket.destroy()
    }, DRAIN_TIMEOUT_MS)
    await closed
    clearTimeout(limit)
  }

  #prepareToClose(response: ServerResponse): void {
    if (!response.headersSent) response.setHeader('Connection', 'close')
    if (this.#endless.has(response)) setTimeout(() => response.destroy(), STREAM_GRACE_MS).unref()
  }
}
