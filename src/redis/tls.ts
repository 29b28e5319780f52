/** The `tls` option: its checks, and what each connection makes of it. */
import { isIP } from 'node:net'
import { type ConnectionOptions, checkServerIdentity, createSecureContext } from 'node:tls'
import { refuseDefinition } from '../errors.js'
import { suggest } from '../schema/names.js'
import { isDoc } from '../schema/values/documents.js'

/** The accepted options. Those that say where to connect are left out, since the URL says that. */
const NAMES = [
  ...['ca', 'cert', 'key', 'pfx', 'passphrase', 'crl', 'secureContext', 'allowPartialTrustChain'],
  ...['rejectUnauthorized', 'servername', 'checkServerIdentity', 'pskCallback', 'ALPNProtocols'],
  ...['minVersion', 'maxVersion', 'ciphers', 'ecdhCurve', 'sigalgs', 'minDHSize'],
  ...['secureOptions', 'secureProtocol', 'enableTrace'],
]

/** The options of Node's `tls.connect`. */
export type TlsOptions = Omit<ConnectionOptions, 'host' | 'port' | 'path' | 'socket'>

function isPem(value: unknown): boolean {
  if (value instanceof Uint8Array) return Buffer.from(value).includes('-----BEGIN ')
  if (typeof value === 'string') return value.includes('-----BEGIN ')
  return isDoc(value) && isPem(value.pem)
}

/** Node would ignore most of these mistakes. No message quotes a value, which may be a private key. */
export function checkTls(given: unknown): TlsOptions | undefined {
  if (given === undefined) return undefined
  if (!isDoc(given)) refuseDefinition('tls', 'must be an object, such as { ca }; rediss:// turns TLS on')
  const tls = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined))
  for (const [name, value] of Object.entries(tls)) {
    if (!NAMES.includes(name)) refuseDefinition(`tls.${name}`, `is not a TLS option; ${suggest(name, NAMES)}`)
    if (['ca', 'cert', 'key', 'crl'].includes(name) && ![value].flat().every(isPem))
      refuseDefinition(`tls.${name}`, "must be a PEM file's content, and not its path or DER")
  }
  const { cert, key, rejectUnauthorized = true, servername = '', checkServerIdentity: check = isIP } = tls
  if (!cert !== !key)
    refuseDefinition(cert ? 'tls.key' : 'tls.cert', 'is missing; give cert and key together')
  if (typeof rejectUnauthorized !== 'boolean')
    refuseDefinition('tls.rejectUnauthorized', 'must be true or false')
  if (typeof servername !== 'string' || isIP(servername))
    refuseDefinition('tls.servername', 'must be a host name')
  if (typeof check !== 'function') refuseDefinition('tls.checkServerIdentity', 'must be a function')
  try {
    createSecureContext(tls)
  } catch (error) {
    const { code = 'unreadable' } = error as NodeJS.ErrnoException
    const remedy = 'check the values, that the key belongs to the certificate, and tls.passphrase'
    refuseDefinition('tls', `cannot be used (${code}); ${remedy}`)
  }
  return tls
}

/** For each result of `tlsFor`, how to make the same for another server. */
const makers = new WeakMap<object, (host: string) => TlsOptions>()

/**
 * Node sends no SNI unless it is given a `servername`. Replicas and a Cluster's nodes are often announced by IP
 * address, so their certificates may name the URL's host instead of their own.
 */
export function tlsFor(host: string, given: TlsOptions = {}, urlHost = host): TlsOptions {
  const tls: TlsOptions = {
    ...(!isIP(host) && { servername: host }),
    checkServerIdentity: (name, certificate) =>
      checkServerIdentity(given.servername || urlHost, certificate) && checkServerIdentity(name, certificate),
    ...given,
  }
  makers.set(tls, (other) => tlsFor(other, given, urlHost))
  return tls
}

/** One connection's options, for a replica or another node. Those of a caller's client stay as they are. */
export function tlsForOther(host: string, tls: TlsOptions | undefined): TlsOptions | undefined {
  return (tls && makers.get(tls)?.(host)) ?? tls
}
