/** Turns the --tls-* flags into the `tls` option. */
import { readFileSync } from 'node:fs'
import { hasCode } from '../errors.js'
import { checkTls, type TlsOptions } from '../redis/tls.js'
import { UsageError } from './exit.js'

export interface TlsFlags {
  readonly tlsCa?: string
  readonly tlsCert?: string
  readonly tlsKey?: string
  readonly tlsServername?: string
  readonly tlsInsecure?: true
}

/** No message quotes the path, since a key may have been given in its place. */
function readPem(flag: string, path: string | undefined): Buffer | undefined {
  if (path === undefined) return undefined
  let content: Buffer
  try {
    content = readFileSync(path)
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException
    throw new UsageError(`${flag}: cannot read the file (${code}); give the path of a PEM file`)
  }
  if (content.includes('-----BEGIN ')) return content
  throw new UsageError(`${flag}: the file is not in PEM format, which has a "-----BEGIN" line`)
}

/** Returns the config's `tls` with the flags applied, or undefined if there are no such flags. */
export function tlsOfFlags(flags: TlsFlags, configured: TlsOptions | undefined): TlsOptions | undefined {
  const given = Object.entries({
    ca: readPem('--tls-ca', flags.tlsCa),
    cert: readPem('--tls-cert', flags.tlsCert),
    key: readPem('--tls-key', flags.tlsKey),
    servername: flags.tlsServername,
    // Naming an authority turns verification on, whatever the config says.
    rejectUnauthorized: flags.tlsInsecure ? false : flags.tlsCa === undefined ? undefined : true,
  }).filter(([, value]) => value !== undefined)
  if (given.length === 0) return undefined
  try {
    return checkTls({ ...configured, ...Object.fromEntries(given) })
  } catch (error) {
    if (!hasCode(error, 'invalid_definition')) throw error
    const [[path, [problem] = []] = ['tls']] = Object.entries(error.issues ?? {})
    throw new UsageError(`${path === 'tls' ? 'the TLS flags' : path.replace('tls.', '--tls-')} ${problem}`)
  }
}
