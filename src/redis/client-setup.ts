/** Makes the clients that this package creates behave alike on every version of ioredis, and on iovalkey. */

import { setImmediate as nextTurn } from 'node:timers/promises'
import type { Cluster, Redis } from 'ioredis'
import type { ResourceError } from '../errors.js'
import { waitToRetry } from '../scheduling/retry.js'
import { isCommandRefused } from './errors.js'
import { type TlsOptions, tlsForOther } from './tls.js'
import { tlsError } from './tls-errors.js'

/** In milliseconds: how often a connection is checked for silence. */
const POLL_INTERVAL = 250

/** For `catch`: gives `undefined` if the ACL denies the command, or the server lacks it. */
export function unlessDenied(error: unknown): undefined {
  if (isCommandRefused(error)) return
  throw error
}

/** Returns the server's role, which a Sentinel client checks. */
async function checkReady(client: Redis, db: number | undefined): Promise<{ role?: string | undefined }> {
  const { stream } = client
  while (stream.writable) {
    const [, info = ''] = await Promise.all([db && client.select(db), client.info().catch(unlessDenied)])
    // ioredis 5 acts on a refused AUTH a moment later, and a server that lacks INFO says so even without a password.
    await nextTurn()
    if (!/^loading:1/m.test(info)) return { role: /^role:(\w+)/m.exec(info)?.[1] }
    await waitToRetry('serverLoading')
  }
  return {}
}

/**
 * The ready check of ioredis warns or fails where INFO is denied, and stays in database 0 if SELECT fails. Turning
 * it off is no remedy: ioredis 5 then reports "ready" before the server has answered AUTH and SELECT.
 */
export function replaceReadyCheck(client: Redis, db?: number): void {
  const _readyCheck = (done: (error: unknown, info?: object) => void): void => {
    const { stream } = client
    const current = (): boolean => stream.writable && client.status === 'connect'
    checkReady(client, db).then(
      (info) => current() && done(null, info),
      (error: unknown) => current() && done(error),
    )
  }
  Object.assign(client, { _readyCheck })
}

/**
 * Replaces a connection that owes a reply and sends nothing for `limit` milliseconds. The `socketTimeout` of ioredis
 * is missing in 5.3, and in later versions of 5 its timer outlives the socket and destroys the next one.
 */
export function replaceWhenSilent(client: Redis, limit: number): void {
  client.on('connect', () => {
    const { stream } = client
    if (stream.destroyed) return
    let silentFor = 0
    const timer = setInterval(() => {
      silentFor = client.commandQueue.length > 0 ? silentFor + POLL_INTERVAL : 0
      if (silentFor > limit) stream.destroy(new Error(`no reply for ${limit} ms`))
    }, POLL_INTERVAL).unref()
    stream.on('data', () => {
      silentFor = 0
    })
    stream.once('close', () => clearInterval(timer))
  })
}

/** By address: why the latest connection to a node failed. A Cluster tells a command only that it was closed. */
const nodeErrors = new WeakMap<object, Map<string, unknown>>()

/** Why the node at an address, or else any node, cannot be reached, if that is because of TLS. */
export function nodeTlsError(cluster: Cluster, address: string | undefined): ResourceError | undefined {
  const errors = [...(nodeErrors.get(cluster) ?? [])].filter(([node]) => node === (address ?? node))
  return errors.map(([node, error]) => tlsError(error, node)).find(Boolean)
}

/** Sets up each node of a Cluster client that has not connected yet. */
export function prepareNodes(cluster: Cluster): Cluster {
  const errors = new Map<string, unknown>()
  nodeErrors.set(cluster, errors)
  return cluster.on('+node', (node: Redis) => {
    const { host = '', port, tls } = node.options
    node.options.tls = tlsForOther(host, tls as TlsOptions | undefined)
    replaceReadyCheck(node)
    node.on('error', (error) => errors.set(`${host}:${port}`, error))
    node.on('ready', () => errors.delete(`${host}:${port}`))
  })
}
