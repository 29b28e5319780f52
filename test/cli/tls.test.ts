// @module-tag slow
import { expect, it, onTestFinished } from 'vitest'
import { freePort } from '../../src/local/server.js'
import { ownServer } from '../faults/servers.js'
import { selfSigned } from '../support/certificates.js'
import { startCluster } from '../support/cluster.js'
import { configText, createProject } from './command.js'

const NOTES = "defineResource({ name: 'notes', schema: z.object({ text: z.string() }) })"
const ROW = '{"id":"a","text":"over TLS"}\n'
const INSECURE = 'tls: { rejectUnauthorized: false }'

const projectWith = (more = '', env = {}) =>
  createProject({ 'resources.ts': configText('app', NOTES, more), 'notes.ndjson': ROW }, env)

async function startTls() {
  const [{ serverArgs }, port] = await Promise.all([selfSigned(), freePort()])
  const { url } = await ownServer(['--tls-port', String(port), '--tls-auth-clients', 'no', ...serverArgs])
  return { plainUrl: url, REDIS_URL: `rediss://127.0.0.1:${port}` }
}

it('reaches a self-signed server that REDIS_URL names, by a flag or by the config', async () => {
  const { REDIS_URL } = await startTls()
  const { run } = projectWith('', { REDIS_URL })
  expect(await run(['check'])).toMatchObject({ status: 1, stderr: expect.stringContaining('--tls-insecure') })
  expect(await run(['import', 'notes', 'notes.ndjson', '--tls-insecure'])).toMatchObject({ status: 0 })
  const configured = projectWith(INSECURE, { REDIS_URL })
  expect((await configured.run(['export', 'notes'])).stdout).toContain('over TLS')
  const { certFile } = await selfSigned()
  expect(await configured.run(['check', '--tls-ca', certFile])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('self-signed'),
  })
})

it("refuses the config's tls with a redis:// URL, and does without it on the local server", async () => {
  const { plainUrl } = await startTls()
  const { run } = projectWith(INSECURE)
  expect(await run(['check', '--redis', plainUrl])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('--redis must begin with rediss://'),
  })
  expect(await run(['check'])).toMatchObject({ status: 0 })
})

it('refuses flags that cannot work, and never prints a key', async () => {
  const [{ REDIS_URL }, { key, certFile }] = await Promise.all([startTls(), selfSigned()])
  const { run } = projectWith()
  for (const [flags, message] of [
    [['--tls-insecure'], 'need a rediss:// URL'],
    [['--redis', REDIS_URL, '--tls-cert', certFile], '--tls-key is missing'],
    [['--redis', REDIS_URL, '--tls-cert', certFile, `--tls-key=${key}`], '--tls-key: cannot read the file'],
    [['--redis', REDIS_URL, '--tls-ca', 'notes.ndjson'], '--tls-ca: the file is not in PEM format'],
    [['--tls-ca', certFile, '--tls-insecure'], 'cannot be used with'],
  ]) {
    const { status, stderr } = await run(['check', ...flags])
    expect({ status, stderr }).toEqual({ status: 2, stderr: expect.stringContaining(message) })
    expect(stderr).not.toContain(key.split('\n')[1])
  }
})

it("reaches each node of a Cluster by the URL's name, and names a node whose certificate fails", async () => {
  const [{ certFile, keyFile, serverArgs }, other] = await Promise.all([
    selfSigned('DNS:localhost'),
    selfSigned(),
  ])
  const cluster = await startCluster({ tls: true, extraArgs: serverArgs })
  onTestFinished(cluster.stop)
  const [home] = await cluster.holdersOf('{app}')
  const seed = cluster.primaries.find((node) => node !== home)
  for (const { client } of cluster.members) await client.config('SET', 'requirepass', 's3cret')
  const { run } = projectWith('', { REDIS_URL: `rediss://:s3cret@localhost:${seed.tlsPort}` })
  const flags = ['--tls-ca', certFile, '--tls-cert', certFile, '--tls-key', keyFile]
  expect(await run(['import', 'notes', 'notes.ndjson', ...flags])).toMatchObject({ status: 0 })
  expect((await run(['export', 'notes', ...flags])).stdout).toContain('over TLS')
  await home.client.config('SET', 'tls-cert-file', other.certFile, 'tls-key-file', other.keyFile)
  expect(await run(['check', ...flags])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(`127.0.0.1:${home.tlsPort} has a certificate that is self-signed`),
  })
})
