import { once } from 'node:events'
import { connect } from 'node:net'
import { createServer } from 'node:tls'
import { inspect } from 'node:util'
import { Redis } from 'ioredis'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { freePort } from '../../src/local/server.js'
import { endpointOf } from '../../src/redis/client.js'
import { selfSigned } from '../support/certificates.js'
import { COMMANDS } from '../support/format.js'
import { runProgram } from '../support/processes.js'
import { clientOf, infoField, ownServer, replicated } from './servers.js'
import { failureOf, openShop } from './shop.js'

const PASSWORD = 'p@ss/word:#1'

async function startTls(authenticateClients, names = undefined) {
  const certificate = await selfSigned(names)
  const port = await freePort()
  const { admin, port: plainPort } = await ownServer([
    ...['--tls-port', String(port), '--tls-auth-clients', authenticateClients],
    ...certificate.serverArgs,
  ])
  await admin.config('SET', 'requirepass', PASSWORD)
  const url = `rediss://:${encodeURIComponent(PASSWORD)}@127.0.0.1:${port}`
  return { ...certificate, admin, port, plainPort, url }
}

it('connects by a rediss:// URL with a password', async () => {
  const { url, certFile } = await startTls('no')
  vi.stubEnv('NODE_EXTRA_CA_CERTS', certFile)
  onTestFinished(() => void vi.unstubAllEnvs())
  const { ended } = runProgram(new URL('tls-visitor.ts', import.meta.url), url)
  expect(await ended).toMatchObject({ code: 0, output: 'over TLS' })
})

it('refuses a certificate that it does not trust, says why, and keeps the password to itself', async () => {
  const { url } = await startTls('no')
  const failure = await failureOf(openShop(url))
  expect(failure).toMatchObject({ code: 'unavailable', message: expect.stringMatching(/cert/i) })
  expect(inspect(failure)).not.toMatch(/p(@|%40)ss/)
})

it("uses a caller's client certificate, for the feed's connection too, and after a cut", async () => {
  const { admin, port, cert, key } = await startTls('yes')
  const client = clientOf({ host: '127.0.0.1', port, password: PASSWORD, tls: { ca: cert, cert, key } })
  const { accounts } = await openShop(client)
  const changes = accounts.watch()
  for (const id of ['a', 'b']) {
    const change = changes.next()
    await expect.poll(() => admin.client('LIST')).toContain(`cmd=${COMMANDS.feedWait}`)
    await accounts.insert({ id })
    expect((await change).value).toMatchObject({ type: 'insert', id })
    await admin.client('KILL', 'TYPE', 'normal')
  }
})

it.each([
  ['a wrong password', ':wrong-secret@', /password/],
  ['no password', '', /password/],
])('refuses %s when it opens', async (_, credentials, message) => {
  const { admin, port } = await ownServer()
  await admin.config('SET', 'requirepass', PASSWORD)
  const failure = await failureOf(openShop(`redis://${credentials}127.0.0.1:${port}`))
  expect(failure).toMatchObject({ code: 'unavailable', message: expect.stringMatching(message) })
  expect(inspect(failure)).not.toContain('wrong-secret')
})

describe('the tls option', () => {
  it('turns verification off', async () => {
    const { url } = await startTls('no', 'DNS:elsewhere.test')
    const { notes } = await openShop(url, { tls: { rejectUnauthorized: false } })
    expect(await notes.count()).toBe(0)
  })

  it("names the certificate's host, and is not overruled by the URL's query", async () => {
    const { url, cert } = await startTls('no', 'DNS:elsewhere.test')
    const { notes } = await openShop(`${url}?tls=`, { tls: { ca: cert, servername: 'elsewhere.test' } })
    expect(await notes.count()).toBe(0)
  })

  it('keeps the authority of a profile that the URL names', () => {
    const url = 'rediss://127.0.0.1:1?tls=RedisCloudFixed'
    const { ca } = new Redis(url, { lazyConnect: true }).options.tls
    expect(ca).toContain('BEGIN CERTIFICATE')
    expect(endpointOf(url, 1000).client.options.tls).toMatchObject({ ca })
  })

  it("reaches the feed's connection, waitForReplicas, and a replica that is known by its address", async () => {
    const { admin, url, port, cert, key, serverArgs } = await startTls('yes', 'DNS:localhost')
    const replica = await ownServer([
      ...['--tls-port', String(await freePort()), '--tls-replication', 'yes', ...serverArgs],
      ...['--replicaof', '127.0.0.1', String(port), '--masterauth', PASSWORD],
    ])
    await replica.admin.config('SET', 'requirepass', PASSWORD)
    await replicated({ admin })
    const options = { tls: { ca: cert, cert, key }, waitForReplicas: 1, readFrom: 'replica' }
    const { accounts } = await openShop(url.replace('127.0.0.1', 'localhost'), options)
    const change = accounts.watch().next()
    await accounts.insert({ id: 'a' })
    expect((await change).value).toMatchObject({ type: 'insert', id: 'a' })
    expect(await accounts.count()).toBe(1)
    expect(await infoField(replica.admin, 'cmdstat_eval\\w*')).toMatch(/^calls=[1-9]/)
  })

  it.each([
    ['localhost', 'localhost'],
    ['127.0.0.1', false],
  ])('for the host %s sends the SNI name %s', async (host, sent) => {
    const { cert, key } = await selfSigned('DNS:localhost,IP:127.0.0.1')
    const { port } = await ownServer()
    const names = new Set()
    const front = createServer({ cert, key }, (socket) => {
      names.add(socket.servername)
      const back = connect(port, '127.0.0.1').on('error', () => {})
      socket
        .on('error', () => {})
        .pipe(back)
        .pipe(socket)
    }).listen(0, '127.0.0.1')
    onTestFinished(() => void front.close())
    await once(front, 'listening')
    await openShop(`rediss://${host}:${front.address().port}`, { tls: { ca: cert } })
    expect([...names]).toEqual([sent])
  })

  it('is refused where it would have no effect, before anything is sent', async () => {
    const { admin, url } = await ownServer()
    const connections = await infoField(admin, 'total_connections_received')
    const tls = { rejectUnauthorized: false }
    expect(await failureOf(openShop(url, { tls }))).toMatchObject({
      code: 'invalid_definition',
      issues: { redis: [expect.stringContaining('rediss://')] },
    })
    expect(await failureOf(openShop(admin, { tls }))).toMatchObject({
      code: 'invalid_definition',
      issues: { tls: [expect.stringContaining('your own client')] },
    })
    expect(await infoField(admin, 'total_connections_received')).toBe(connections)
  })

  it('is checked, and no error holds the key', async () => {
    const [{ cert, key, url }, other] = await Promise.all([startTls('no'), selfSigned()])
    for (const [tls, path, remedy] of [
      [true, 'tls', /must be an object/],
      [{ rejectUnauthorised: false }, 'tls.rejectUnauthorised', /did you mean "rejectUnauthorized"/],
      [{ rejectUnauthorized: 'false' }, 'tls.rejectUnauthorized', /true or false/],
      [{ host: '127.0.0.1' }, 'tls.host', /not a TLS option/],
      [{ ca: 'ca.pem' }, 'tls.ca', /not its path/],
      [{ cert }, 'tls.key', /together/],
      [{ key }, 'tls.cert', /together/],
      [{ servername: '127.0.0.1' }, 'tls.servername', /host name/],
      [{ cert: other.cert, key }, 'tls', /belongs to the certificate/],
      [{ cert: key, key: cert }, 'tls', /cannot be used/],
      [{ minVersion: key }, 'tls', /cannot be used/],
    ]) {
      const failure = await failureOf(openShop(url, { tls }))
      expect(failure).toMatchObject({
        code: 'invalid_definition',
        issues: { [path]: [expect.stringMatching(remedy)] },
      })
      expect(inspect(failure, { depth: 9, showHidden: true })).not.toContain(key.split('\n')[1])
    }
  })
})

describe('a failed handshake names its cause and remedy', () => {
  async function expectFailure(url, options, message) {
    const failure = await failureOf(openShop(url, options))
    expect(failure).toMatchObject({ code: 'unavailable', message: expect.stringMatching(message) })
  }

  it("for the server's certificate", async () => {
    const { url, admin, cert, expired } = await startTls('no')
    await expectFailure(url, {}, /self-signed.*tls\.ca \(--tls-ca\).*--tls-insecure/)
    await expectFailure(
      url.replace('127.0.0.1', 'localhost'),
      { tls: { ca: cert } },
      /another name.*servername.*(DNS|IP Address):/,
    )
    await expectFailure(url, { tls: { ca: cert, servername: 'elsewhere.test' } }, /another name/)
    const old = await expired()
    await admin.config('SET', 'tls-cert-file', old.certFile)
    await expect
      .poll(async () => (await failureOf(openShop(url, { tls: { ca: old.cert } }))).message)
      .toMatch(/has expired.*renew/)
  })

  it("for the client's certificate", async () => {
    const [{ url, cert: ca }, { cert, key }] = await Promise.all([startTls('yes'), selfSigned()])
    await expectFailure(url, { tls: { ca } }, /--tls-cert, --tls-key/)
    await expectFailure(url, { tls: { ca, cert, key } }, /--tls-cert/)
  })

  it('when only one side speaks TLS', { tags: ['slow'] }, async () => {
    const { port, plainPort } = await startTls('no')
    await expectFailure(`redis://127.0.0.1:${port}`, {}, /begin the URL with rediss:/)
    await expectFailure(`rediss://127.0.0.1:${plainPort}`, { timeout: 1000 }, /its TLS port/)
  })
})
