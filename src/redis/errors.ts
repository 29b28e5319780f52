/** Turns what the client throws into errors that are safe to show. The client's errors hold arguments and passwords. */
import { callError, type ErrorCode, ResourceError } from '../errors.js'

type KnownReply = readonly [ErrorCode, string]

/** By the first word of the reply. Redis gives these before it runs anything. */
const KNOWN_REPLIES: Partial<Record<string, KnownReply>> = {
  OOM: ['out_of_memory', 'has reached maxmemory; delete data or raise the limit'],
  READONLY: ['unavailable', 'is a read-only replica; connect to the primary'],
  NOAUTH: ['unavailable', 'wants a password; put it in the URL'],
  WRONGPASS: ['unavailable', 'refused the user name or password'],
  LOADING: ['unavailable', 'is loading its data; try again'],
  BUSY: ['unavailable', 'is busy with a long script; try again'],
  MISCONF: ['unavailable', 'cannot write to its disk, so it refuses writes; see its log'],
  NOREPLICAS: ['unavailable', 'has too few replicas to accept writes'],
  MASTERDOWN: ['unavailable', 'is a replica that has lost its primary'],
  CLUSTERDOWN: ['unavailable', 'is down; try again'],
  TRYAGAIN: ['unavailable', 'is moving the slot of this store; try again'],
  MOVED: ['unsupported', 'is a Cluster node; pass an ioredis Cluster instead of a URL'],
  WRONGTYPE: [
    'unavailable',
    "has a key of the wrong type in the store's namespace, which is not for other data",
  ],
}

/** The limits of a server or a hosted plan, most in Upstash's words. Their first word is only ERR. */
const QUOTAS: readonly (readonly [RegExp, KnownReply])[] = [
  [/capacity quota exceeded/, ['out_of_memory', 'is full; delete data or raise the limit of its plan']],
  [/max request size exceeded/, ['unavailable', 'refuses a request of this size; write less in one call']],
  [/requests? limit exceeded/, ['unavailable', 'has served all the requests that its plan allows']],
  [
    /max (number of clients|concurrent connections)/,
    ['unavailable', 'has reached its max number of clients'],
  ],
]

/**
 * The first word of an error that Redis replied with. The client attaches the `command` to such an error. Its
 * `name` is that of its class, which a minifier changes.
 */
export function replyCode(error: unknown): string | undefined {
  return error instanceof Error && 'command' in error ? /^[A-Z]+\b/.exec(error.message)?.[0] : undefined
}

/** The reply itself. An unknown command is echoed with its arguments, and AUTH's are secret. */
export function replyText({ message }: Error): string {
  return message.split(', with args', 1)[0] as string
}

function knownReplyOf(error: unknown): KnownReply | undefined {
  const reply = replyCode(error)
  if (reply === undefined) return undefined
  const text = replyText(error as Error)
  if (reply === 'NOPERM') return ['unavailable', `replied "${text}"; allow that in this user's ACL`]
  return KNOWN_REPLIES[reply] ?? QUOTAS.find(([words]) => words.test(text))?.[1]
}

/** The server lacks the command, cannot run it as it was sent, or denies it to this user. */
export function isCommandRefused(error: unknown): boolean {
  const reply = replyCode(error)
  return reply === 'NOPERM' || (reply === 'ERR' && !knownReplyOf(error))
}

/** Errors that end by themselves. */
const TRANSIENT = ['LOADING', 'TRYAGAIN', 'CLUSTERDOWN', 'READONLY', 'BUSY', 'MASTERDOWN']

/** An error that is not a reply of Redis comes from the connection, and is transient. */
export function isTransient(error: unknown): boolean {
  const reply = replyCode(error)
  return reply === undefined || TRANSIENT.includes(reply)
}

/** A Cluster client passes on only the last error of its tries, and an earlier one may have landed. */
export function mayHaveRun(error: unknown, cluster: boolean): boolean {
  const reply = replyCode(error)
  if (reply === undefined) return cluster || !String(error).includes("Stream isn't writeable")
  if (!knownReplyOf(error)) return reply !== 'NOSCRIPT'
  // Unlike Redis's own limits, a quota may stop a script after its first write.
  return reply === 'ERR' ? String(error).includes('script') : cluster && TRANSIENT.includes(reply)
}

/** `outcomeUnknown` says that a write may have been applied, by this try or an earlier one. */
export function toResourceError(error: unknown, address: string, outcomeUnknown: boolean): ResourceError {
  const known = knownReplyOf(error)
  // An error reply says nothing about an earlier try. A quota is the exception: it can itself stop a script halfway.
  const explains = !outcomeUnknown || replyCode(error) === 'ERR'
  if (known)
    return callError(explains ? known[0] : 'unavailable', `Redis at ${address} ${known[1]}`, outcomeUnknown)
  const { code } = error as NodeJS.ErrnoException
  const cause = replyCode(error)
    ? `replied "${replyText(error as Error)}"`
    : `dropped the connection${code ? ` (${code})` : ''}`
  return callError('unavailable', `Redis at ${address} ${cause}`, outcomeUnknown)
}

export function unreachableError(error: unknown, address: string): ResourceError {
  if (replyCode(error)) return toResourceError(error, address, false)
  const cause = (error as NodeJS.ErrnoException | undefined)?.code
  const remedy = 'check that it runs and that the address is right'
  const message = `cannot reach Redis at ${address}${cause ? ` (${cause})` : ''}; ${remedy}`
  return new ResourceError('unavailable', message)
}
