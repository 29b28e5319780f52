import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { expect, onTestFinished } from 'vitest'
import { startServer } from '../../src/local/server.js'
import { libraryOf } from '../support/clients.js'
import { startProxy } from './proxy.js'

export async function scratchDirectory() {
  const dir = await mkdtemp(join(tmpdir(), 'redis-resources-faults-'))
  onTestFinished(() => rm(dir, { recursive: true, force: true }))
  return dir
}

/** A caller's client with its default settings, for the length of a test. */
export function clientOf(...settings) {
  const client = new (libraryOf().Redis)(...settings).on('error', () => {})
  onTestFinished(() => client.disconnect())
  return client
}

export async function infoField(client, name) {
  return new RegExp(`^${name}:(.*)`, 'm').exec(await client.info('everything'))?.[1]
}

/** A server that the test may kill, and start again on the same port. With `dir`, it syncs every write. */
export async function ownServer(args = [], dir = undefined) {
  const settings = ['--repl-diskless-sync-delay', '0', ...args]
  let running = await startServer({ dir }, settings)
  onTestFinished(() => running.stop())
  const port = Number(new URL(running.url).port)
  const admin = clientOf(running.url, { retryStrategy: () => 20, maxRetriesPerRequest: null })
  return {
    url: running.url,
    port,
    admin,
    async kill() {
      process.kill(Number(await infoField(admin, 'process_id')), 'SIGKILL')
      await running.stop()
    },
    async start(more = []) {
      running = await startServer({ dir, port }, [...settings, ...more])
    },
  }
}

/** Waits until a replica confirms the primary's writes, which is up to a second after its link is up. */
export async function replicated(primary) {
  const confirm = async () => {
    await primary.admin.set('probe', '')
    return primary.admin.wait(1, 100)
  }
  await expect.poll(confirm).toBe(1)
}

/** Makes the server a replica whose primary never answers, so it keeps its data. */
export async function demote(server) {
  const mute = await startProxy(server.url)
  mute.onRequest = () => {}
  await server.admin.replicaof('127.0.0.1', mute.port)
  return () => server.admin.replicaof('NO', 'ONE')
}
