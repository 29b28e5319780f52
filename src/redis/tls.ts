/** TLS: the checks of the `tls` option, what each connection makes of it, and the errors of one that fails. */

import { isIP } from 'node:net'
import type { PeerCertificate, TLSSocket } from 'node:tls'
import { type ConnectionOptions, checkServerIdentity, createSecureContext } from 'node:tls'
import type { Redis } from 'ioredis'
import { ResourceError, refuseDefinition } from '../errors.js'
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

const UNVERIFIED = 'or skip verification with tls.rejectUnauthorized: false (--tls-insecure)'
const USE_PLAIN = 'use its TLS port, or redis:// if it has none'

/** By the error's code. The first that matches applies. Each names the cause, and the option or flag to change. */
const CAUSES: readonly (readonly [RegExp, string])[] = [
  [
    /ALERT_CERTIFICATE_REQUIRED/,
    'wants a client certificate; give tls.cert and tls.key (--tls-cert, --tls-key)',
  ],
  [/ALERT_.*(CERTIFICATE|UNKNOWN_CA)/, 'refused the client certificate; check tls.cert (--tls-cert)'],
  [
    /SELF_SIGNED|UNABLE_TO_(GET_ISSUER|VERIFY_LEAF)|CERT_UNTRUSTED|CERT_SIGNATURE/,
    `has a certificate that is self-signed or from an unknown authority; give the certificate of that authority in tls.ca (--tls-ca), ${UNVERIFIED}`,
  ],
  [
    /CERT_ALTNAME|HOSTNAME_MISMATCH/,
    'has a certificate for another name; put that name in the URL, or in tls.servername (--tls-servername)',
  ],
  [
    /CERT_HAS_EXPIRED|CERT_NOT_YET_VALID/,
    `has a certificate that has expired or is not valid yet; renew it, check this machine's clock, ${UNVERIFIED}`,
  ],
  [/WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG/, `does not speak TLS on this port; ${USE_PLAIN}`],
  [
    /^ERR_(SSL|TLS)_|CERT|CRL|^INVALID_(CA|PURPOSE)$/,
    'failed the TLS handshake; check its certificate, and whether it wants tls.cert and tls.key (--tls-cert, --tls-key)',
  ],
]

function codeOf(error: unknown): string {
  return String((error as NodeJS.ErrnoException | undefined)?.code ?? '')
}

/** Returns `undefined` for an error that is not about TLS. */
export function tlsError(error: unknown, address: string): ResourceError | undefined {
  const code = codeOf(error)
  const [, cause] = CAUSES.find(([pattern]) => pattern.test(code)) ?? []
  if (!cause) return undefined
  const names = (error as { cert?: PeerCertificate }).cert?.subjectaltname
  const message = `Redis at ${address} ${cause} [${code}${names ? `: ${names}` : ''}]`
  return new ResourceError('unavailable', message)
}

/**
 * For a first connection that the server accepted and never answered. When only one side speaks TLS, Redis gives no
 * error: it waits for the rest of a command, or hangs up.
 */
export function wrongSchemeError(
  { stream, status }: Redis,
  error: unknown,
  address: string,
): ResourceError | undefined {
  if (!stream || stream.connecting || !/^(ECONNRESET|EPIPE|)$/.test(codeOf(error))) return undefined
  const fail = (cause: string) => new ResourceError('unavailable', `Redis at ${address} ${cause}`)
  if ((stream as TLSSocket).encrypted) {
    if (status === 'connecting') return fail(`did not answer the TLS handshake; ${USE_PLAIN}`)
    const remedy =
      'check that this is its TLS port, and whether it wants tls.cert and tls.key (--tls-cert, --tls-key)'
    return status === 'connect' ? undefined : fail(`closed the connection without a reply; ${remedy}`)
  }
  if (status === 'connect') return undefined
  return fail('closed the connection without a reply; if it expects TLS, begin the URL with rediss://')
}
