/** Certificates for the length of a test, made by the openssl program. */
import { execFile } from 'node:child_process'
import { mkdtemp, readFile, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { onTestFinished } from 'vitest'

const openssl = (...args: string[]) => promisify(execFile)('openssl', args)

/** A self-signed certificate. `names` is like `DNS:localhost,IP:127.0.0.1`. `later` is given the clean-up. */
export async function selfSigned(names = 'IP:127.0.0.1', later = onTestFinished) {
  const dir = await mkdtemp(join(tmpdir(), 'redis-resources-tls-'))
  later(() => rm(dir, { recursive: true, force: true }))
  const [certFile, keyFile] = [join(dir, 'cert.pem'), join(dir, 'key.pem')]
  await openssl(
    ...['req', '-x509', '-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:prime256v1', '-nodes', '-days', '1'],
    ...['-subj', '/CN=test', '-addext', `subjectAltName=${names}`, '-keyout', keyFile, '-out', certFile],
  )
  return {
    certFile,
    keyFile,
    cert: await readFile(certFile, 'utf8'),
    key: await readFile(keyFile, 'utf8'),
    /** For a server that presents it, and wants it from clients unless told otherwise. */
    serverArgs: ['--tls-cert-file', certFile, '--tls-key-file', keyFile, '--tls-ca-cert-file', certFile],
    /** The same certificate, with a validity that has ended. */
    async expired() {
      const file = join(dir, 'expired.pem')
      await openssl('x509', '-in', certFile, '-signkey', keyFile, '-days', '0', '-out', file)
      return { certFile: file, cert: await readFile(file, 'utf8') }
    },
  }
}
