/**
 * Hosted servers, emulated on a real one from their documentation and from public reports. An ACL cannot deny a
 * command in scripts alone, so where a provider does that, the command is denied everywhere.
 */
import { Redis } from 'ioredis'
import { startServer } from '../../src/local/server.js'
import { selfSigned } from './certificates.js'
import { rewriteInfo, startFront } from './front.js'

const optimistic = rewriteInfo((info) => info.replace('policy:noeviction', 'policy:optimistic-volatile'))

export const PROVIDERS = {
  'redis-cloud': { denied: '@admin info select' },
  'elasticache-serverless': {
    denied: '@admin function fcall fcall_ro wait time keys memory select',
    args: ['--maxmemory-policy', 'volatile-lru'],
  },
  upstash: {
    denied: '@admin select',
    rewrite: (chunk) => optimistic(chunk).replace(/^-OOM .*/gm, '-ERR DB capacity quota exceeded'),
  },
  heroku: { denied: '@admin', tls: true },
}

/** One of `PROVIDERS`. With this set, `useRedis` starts a server that is restricted as that provider's is. */
export const PROVIDER = process.env.TEST_PROVIDER ? providerOf(process.env.TEST_PROVIDER) : undefined

function providerOf(name) {
  if (name in PROVIDERS) return PROVIDERS[name]
  throw new Error(`TEST_PROVIDER must be one of ${Object.keys(PROVIDERS).join(', ')}`)
}

/**
 * The restrictions are the default user's. `admin` has none, and `directUrl` leads past the provider's TLS and
 * its wording of replies.
 */
export async function startHosted({ denied = '', args = [], rewrite, tls }, extraArgs = []) {
  const server = await startServer({}, [...args, ...extraArgs])
  // The check would fail where INFO is renamed away.
  const first = new Redis(server.url, { enableReadyCheck: false })
  await first.acl('SETUSER', 'admin', 'on', '>admin', '~*', '&*', '+@all')
  await first.acl('SETUSER', 'default', ...denied.split(' ').flatMap((name) => (name ? `-${name}` : [])))
  first.disconnect()
  const admin = new Redis(server.url, { username: 'admin', password: 'admin', enableReadyCheck: false })
  const cleanUps = []
  const certificate = tls && (await selfSigned(undefined, (cleanUp) => cleanUps.push(cleanUp)))
  const front = (rewrite || tls) && (await startFront(server.url, { rewrite, certificate }))
  return {
    url: front?.url ?? server.url,
    directUrl: server.url,
    tls: tls && { rejectUnauthorized: false },
    admin,
    stop() {
      admin.disconnect()
      front?.stop()
      return Promise.all([server.stop(), ...cleanUps.map((cleanUp) => cleanUp())])
    },
  }
}
