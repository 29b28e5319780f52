/** The errors for a connection that failed because of TLS. Each names the cause, and the option or flag to change. */
import type { PeerCertificate, TLSSocket } from 'node:tls'
import type { Redis } from 'ioredis'
import { ResourceError } from '../errors.js'

const UNVERIFIED = 'or skip verification with tls.rejectUnauthorized: false (--tls-insecure)'
const USE_PLAIN = 'use its TLS port, or redis:// if it has none'

/** By the error's code. The first that matches applies. */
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
  return new ResourceError(
    'unavailable',
    `Redis at ${address} ${cause} [${code}${names ? `: ${names}` : ''}]`,
  )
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
