/** Clients for the topology under test. Programs that tests start import this, so it does without Vitest. */
import { createRequire } from 'node:module'
import type * as ioredis from 'ioredis'

/** With this set, `useRedis` starts a three-primary Cluster instead of one server. */
export const ON_CLUSTER = process.env.TEST_TOPOLOGY === 'cluster'

/** The packages that a caller's client may come from. `ioredis-5` is the oldest version that is accepted. */
export const LIBRARIES = ['ioredis', 'ioredis-5', 'iovalkey']

/** One of `LIBRARIES`. With this set, the tests give the store a client of that package instead of a URL. */
export const TEST_CLIENT = process.env.TEST_CLIENT || undefined

export function libraryOf(name = TEST_CLIENT ?? 'ioredis'): Pick<typeof ioredis, 'Redis' | 'Cluster'> {
  if (!LIBRARIES.includes(name)) throw new Error(`TEST_CLIENT must be one of ${LIBRARIES.join(', ')}`)
  const { default: Redis, Cluster } = createRequire(import.meta.url)(name)
  return { Redis, Cluster }
}

/** A client as a caller would make it. The caller disconnects it. */
export function clientFor(
  url: string,
  options: { keyPrefix?: string } = {},
): ioredis.Redis | ioredis.Cluster {
  const { Redis, Cluster } = libraryOf()
  return ON_CLUSTER ? new Cluster([url], options) : new Redis(url, options)
}
