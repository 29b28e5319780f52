/**
 * Hosted servers, emulated on a real one from their documentation and from public reports. An ACL cannot deny a
 * command in scripts alone, so where a provider does that, the command is denied everywhere.
 */
import { execFileSync } from 'node:child_process'
import { Redis } from 'ioredis'
import { startServer } from '../../src/local/server.js'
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
  heroku: { denied: '@admin', selfSigned: true },
}

/** One of `PROVIDERS`. With this set, `useRedis` starts a server that is restricted as that provider's is. */
export const PROVIDER = process.env.TEST_PROVIDER ? providerOf(process.env.TEST_PROVIDER) : undefined

function providerOf(name) {
  if (name in PROVIDERS) return PROVIDERS[name]
  throw new Error(`TEST_PROVIDER must be one of ${Object.keys(PROVIDERS).join(', ')}`)
}

function certificate() {
  const request = '-x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=test -keyout -'
  const pem = execFileSync('openssl', ['req', ...request.split(' ')], { stdio: 'pipe' })
  return { cert: pem, key: pem }
}

/**
 * The restrictions are the default user's. `admin` has none, and `directUrl` leads past the provider's TLS and
 * its wording of replies.
 */
export async function startHosted({ denied = '', args = [], rewrite, selfSigned }, extraArgs = []) {
  const server = await startServer({}, [...args, ...extraArgs])
  // The check would fail where INFO is renamed away.
  const first = new Redis(server.url, { enableReadyCheck: false })
  await first.acl('SETUSER', 'admin', 'on', '>admin', '~*', '&*', '+@all')
  await first.acl('SETUSER', 'default', ...denied.split(' ').flatMap((name) => (name ? `-${name}` : [])))
  first.disconnect()
  const admin = new Redis(server.url, { username: 'admin', password: 'admin', enableReadyCheck: false })
  const front =
    (rewrite || selfSigned) &&
    (await startFront(server.url, { rewrite, certificate: selfSigned && certificate() }))
  return {
    url: front?.url ?? server.url,
    directUrl: server.url,
    tls: selfSigned && { rejectUnauthorized: false },
    admin,
    stop() {
      admin.disconnect()
      front?.stop()
      return server.stop()
    },
  }
}
