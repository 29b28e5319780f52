import { type Cluster, Redis } from 'ioredis'
import { afterAll, beforeAll, onTestFinished } from 'vitest'
import { startServer } from '../../src/local/server.js'
import { clientFor, ON_CLUSTER, TEST_CLIENT } from './clients.js'
import { startCluster } from './cluster.js'
import { kindOf } from './format.js'
import { PROVIDER, startHosted } from './providers.js'
import { borrowServer } from './shared-server.js'

export interface TestRedis {
  readonly url: string
  /** On a Cluster, a plain client of the node that holds every `namespace()`. */
  readonly client: Redis
  /** A namespace that no test has used. */
  namespace(): Promise<string>
  /** What `openStore` takes as `redis`: a URL, or where that will not do, a client that ends with the test. */
  target(): string | Redis | Cluster
  /** The keys that match on any node, sorted, without the receipts of open stores. */
  keys(pattern: string): Promise<string[]>
}

async function startSingle(extraArgs: readonly string[]) {
  const server = await (extraArgs.length > 0 ? startServer({}, extraArgs) : borrowServer())
  const passwordAt = extraArgs.indexOf('--requirepass')
  const password = passwordAt === -1 ? undefined : extraArgs[passwordAt + 1]
  const client = new Redis(server.url, { password })
  let namespaces = 0
  return {
    url: server.url,
    client,
    clients: [client],
    namespace: async () => `space${++namespaces}`,
    stop() {
      client.disconnect()
      return server.stop()
    },
  }
}

/** `client` is not restricted. `url` is, and programs that a test starts need no TLS options for it. */
async function startRestricted(extraArgs: readonly string[]) {
  const { url, directUrl, tls, admin, stop } = await startHosted(PROVIDER, extraArgs)
  let namespaces = 0
  const namespace = async () => `space${++namespaces}`
  return { url: directUrl, front: { url, tls }, client: admin, clients: [admin], namespace, stop }
}

/** The data is not on the node that clients are told of, so a command that is not routed by key misses it. */
async function startThree(extraArgs: readonly string[]) {
  const cluster = await startCluster({ extraArgs })
  const [seed, , home] = cluster.primaries
  return {
    url: seed.url,
    client: home.client,
    clients: cluster.primaries.map(({ client }) => client),
    namespace: () => cluster.namespaceOn(home),
    stop: cluster.stop,
  }
}

/**
 * Gives the enclosing file or `describe` an empty server that nothing else uses meanwhile.
 * Read `url` and `client` inside tests and hooks: the server starts in `beforeAll`.
 */
export function useRedis(extraArgs: readonly string[] = []): TestRedis {
  let running: Awaited<ReturnType<typeof startSingle>> | undefined

  beforeAll(async () => {
    running = await (ON_CLUSTER ? startThree : PROVIDER ? startRestricted : startSingle)(extraArgs)
  })

  afterAll(() => running?.stop())

  function started(): NonNullable<typeof running> {
    if (!running) throw new Error('the server starts in beforeAll; use it inside a test or a later hook')
    return running
  }

  return {
    get url() {
      return started().url
    },
    get client() {
      return started().client
    },
    namespace: () => started().namespace(),
    target() {
      const { url, tls } = started().front ?? started()
      if (!ON_CLUSTER && !TEST_CLIENT && !tls) return url
      const client = clientFor(url, tls && { tls })
      onTestFinished(() => client.disconnect())
      return client
    },
    async keys(pattern) {
      const keys = await Promise.all(started().clients.map((client) => client.keys(pattern)))
      return keys
        .flat()
        .filter((key) => kindOf(key) !== 'receipts')
        .sort()
    },
  }
}
