/** For callers that have only a URL, which may be that of a Cluster's node. */
import { Cluster, type Redis } from 'ioredis'
import { endpointOf } from './client.js'
import { Connection } from './connection.js'

/** A client of the whole Cluster, which the caller must disconnect, or `undefined` for a single server. */
export async function clusterAt(url: string, timeout: number): Promise<Cluster | undefined> {
  const connection = new Connection(endpointOf(url, timeout), timeout)
  try {
    const deadline = connection.deadline()
    await connection.connect(deadline)
    const info = await connection.send(deadline, (client) => client.info())
    if (!info.includes('cluster_enabled:1')) return undefined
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
  return cluster.on('error', () => {})
}
