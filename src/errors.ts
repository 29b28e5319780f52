/** `ResourceError`, and the functions that make one. */

import { sharedByCopies } from './copies.js'

export type ErrorCode =
  | 'invalid_definition'
  | 'invalid_item'
  | 'invalid_query'
  | 'not_found'
  | 'conflict'
  | 'etag_mismatch'
  | 'reference_violation'
  | 'limit_exceeded'
  | 'index_not_ready'
  | 'cursor_expired'
  | 'forbidden'
  | 'out_of_memory'
  | 'timeout'
  | 'unavailable'
  | 'unsupported'

/** Messages by dotted path. The empty path stands for the item as a whole. */
type Issues = Record<string, string[]>

/** Every failure of this package. Tell failures apart by `code`, not by the message. */
export class ResourceError extends Error {
  override readonly name = 'ResourceError'
  readonly code: ErrorCode
  /** Present when fields are at fault. */
  readonly issues: Issues | undefined
  /** True when a write reached the network and no answer came back: it may have been applied. */
  readonly outcomeUnknown: boolean

  constructor(code: ErrorCode, message: string, details: { issues?: Issues; outcomeUnknown?: boolean } = {}) {
    super(message)
    this.code = code
    this.issues = details.issues
    this.outcomeUnknown = details.outcomeUnknown ?? false
  }

  /** `instanceof` also accepts the errors of a second copy of this package, as a bundle or a plug-in may bring. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    // biome-ignore lint/complexity/noThisInStatic: a subclass inherits this method, and keeps the usual test
    if (this !== ResourceError) return Function.prototype[Symbol.hasInstance].call(this, value)
    if (Object.prototype.isPrototypeOf.call(ResourceError.prototype, value as object)) return true
    return value instanceof Error && value.name === 'ResourceError' && 'outcomeUnknown' in value
  }
}

export type Problem = readonly [path: string, message: string]

const PROBLEMS_IN_MESSAGE = 5

/** An error that lists its problems both in the message and in `issues`. */
export function errorWithIssues(code: ErrorCode, problems: readonly Problem[]): ResourceError {
  const byPath = new Map<string, string[]>()
  for (const [path, message] of problems) {
    const messages = byPath.get(path) ?? []
    messages.push(message)
    byPath.set(path, messages)
  }
  const shown = problems
    .slice(0, PROBLEMS_IN_MESSAGE)
    .map(([path, text]) => (path ? `${path}: ${text}` : text))
  if (problems.length > shown.length) shown.push(`and ${problems.length - shown.length} more`)
  return new ResourceError(code, shown.join('; '), { issues: Object.fromEntries(byPath) })
}

export function errorAt(code: ErrorCode, path: string, message: string): ResourceError {
  return errorWithIssues(code, [[path, message]])
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is ResourceError {
  return error instanceof ResourceError && codes.includes(error.code)
}

/** The same error with another message. */
export function withMessage(
  { code, issues = {}, outcomeUnknown }: ResourceError,
  message: string,
): ResourceError {
  return new ResourceError(code, message, { issues, outcomeUnknown })
}

/** The same error, with a position in a list before each of its paths. */
export function atPosition(error: unknown, position: number): unknown {
  if (!(error instanceof ResourceError) || !error.issues) return error
  const problems = Object.entries(error.issues).flatMap(([path, messages]) =>
    messages.map((message): Problem => [path ? `${position}.${path}` : `${position}`, message]),
  )
  return errorWithIssues(error.code, problems)
}

export function refuseQuery(path: string, message: string): never {
  throw errorAt('invalid_query', path, message)
}

export function refuseDefinition(path: string, message: string): never {
  throw errorAt('invalid_definition', path, message)
}

const UNKNOWN_OUTCOME = 'the write may or may not have been applied, so read before you repeat it'

/** An error of the connection or the deadline. It says so if a write may have been applied. */
export function callError(code: ErrorCode, cause: string, outcomeUnknown: boolean): ResourceError {
  return new ResourceError(code, outcomeUnknown ? `${cause}; ${UNKNOWN_OUTCOME}` : cause, { outcomeUnknown })
}

/** A failure's message without what it says of the outcome, for a caller that knows better. */
export function causeOf({ message }: ResourceError): string {
  return message.replace(`; ${UNKNOWN_OUTCOME}`, '')
}

export function abortError(outcomeUnknown: boolean): ResourceError {
  return callError('timeout', 'the call was aborted by its signal', outcomeUnknown)
}

/** A call ran out of time in a queue of this process. What it waited to send was never sent. */
export const NotSentError = sharedByCopies(
  'NotSentError',
  class NotSentError extends ResourceError {
    constructor(message: string) {
      // Its stack would show only the queue's timer, and costs more than the rest of a refusal.
      const { stackTraceLimit } = Error
      Reflect.set(Error, 'stackTraceLimit', 0)
      super('timeout', message)
      Reflect.set(Error, 'stackTraceLimit', stackTraceLimit)
    }
  },
)

const ID_LENGTH_SHOWN = 100

export function describeItem(model: { readonly name: string }, id: string): string {
  return `${model.name} item ${JSON.stringify(id.slice(0, ID_LENGTH_SHOWN))}`
}

export function notFoundError(model: { readonly name: string }, id: string): ResourceError {
  return new ResourceError('not_found', `there is no ${describeItem(model, id)}`)
}

export function etagMismatchError(model: { readonly name: string }, id: string): ResourceError {
  return new ResourceError(
    'etag_mismatch',
    `the ${describeItem(model, id)} has changed; read it again for its ETag`,
  )
}

export function idTakenError(): ResourceError {
  return errorAt('conflict', 'id', 'is taken; choose another, or replace the item')
}

export function missingTargetError(path: string, to: string): ResourceError {
  return errorAt('reference_violation', path, `must be the id of an existing ${to} item`)
}
