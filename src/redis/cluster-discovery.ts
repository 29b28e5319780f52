/** Finds out whether a URL is that of a Cluster's node, for callers that have only the URL. */

import { Cluster, type Redis } from 'ioredis'
import { type Client, endpointOf, prepareNodes, unlessDenied } from './client.js'
import { Connection } from './connection.js'
import type { TlsOptions } from './tls.js'

/** Where INFO is denied, a Cluster's node is known by its slot map, which a single server refuses to give. */
async function isClusterNode(client: Client): Promise<boolean> {
  const info = await client.info().catch(unlessDenied)
  if (info !== undefined) return info.includes('cluster_enabled:1')
  return (await client.cluster('SLOTS').catch(unlessDenied)) !== undefined
}

/** A client of the whole Cluster, which the caller must disconnect, or `undefined` for a single server. */
export async function clusterAt(
  url: string,
  timeout: number,
  given?: TlsOptions,
): Promise<Cluster | undefined> {
  const connection = new Connection(endpointOf(url, timeout, given), timeout)
  try {
    const deadline = connection.deadline()
    await connection.connect(deadline)
    if (!(await connection.send(deadline, isClusterNode))) return undefined
  } finally {
    connection.close()
  }
  const { host, port, username, password, tls } = (connection.endpoint.client as Redis).options
  const cluster = new Cluster([{ host, port }], {
    redisOptions: { username, password, tls },
    // A certificate names the host, and not its address.
    dnsLookup: (name, answer) => answer(null, name),
  })
  // The store reports a failure with the call that meets it.
  return prepareNodes(cluster).on('error', () => {})
}
