/** All of the command's output. Standard output carries results, and standard error everything else. */

import { SingleBar } from 'cli-progress'
import { ResourceError } from '../../errors.js'
import { CommandError, EXIT } from '../exit.js'

const CREDENTIALS = /(:\/\/[^\s:/@]*:)(\S+)(@)/g
const PARAMETER = /([?&]password=)([^\s&']+)()/g

/** Masking a shorter password wherever it occurs would garble ordinary words, and so reveal it. */
const SHORTEST_MASKED = 6

function decoded(text: string): string {
  try {
    return decodeURIComponent(text)
  } catch {
    return text
  }
}

/** Returns the passwords of the URLs among some words, both as written and percent-decoded. */
export function secretsIn(words: readonly string[]): string[] {
  return words
    .flatMap((word) => [...word.matchAll(CREDENTIALS), ...word.matchAll(PARAMETER)])
    .flatMap(([, , password = '']) => [password, decoded(password)])
    .filter((password) => password.length >= SHORTEST_MASKED)
}

/** Masks the passwords in a message, which may come from another library. */
function maskSecrets(text: string, secrets: readonly string[]): string {
  const withoutUrls = text.replace(CREDENTIALS, '$1***$3').replace(PARAMETER, '$1***')
  return secrets.reduce((rest, secret) => rest.replaceAll(secret, '***'), withoutUrls)
}

interface ProgressBar {
  advance(done: number, note?: string): void
  stop(): void
}

const WITH_TOTAL = '{label} {bar} {percentage}% {note} ({eta_formatted} left)'
const WITHOUT_TOTAL = '{label} {note} ({duration_formatted})'

/** The bar is erased when it stops. It changes no terminal mode, so a kill does no harm. */
function startBar(label: string, total: number | undefined): ProgressBar {
  const bar = new SingleBar({
    format: total === undefined ? WITHOUT_TOTAL : WITH_TOTAL,
    stream: process.stderr,
    barsize: 24,
    barCompleteChar: '█',
    barIncompleteChar: '░',
    clearOnComplete: true,
    linewrap: true,
    etaBuffer: 100,
    gracefulExit: false,
  })
  bar.start(total ?? Number.MAX_SAFE_INTEGER, 0, { label, note: '' })
  return {
    advance: (done, note = done.toLocaleString('en-US')) => bar.update(done, { note }),
    stop: () => bar.stop(),
  }
}

interface Failure {
  readonly error: string
  readonly message: string
}

function describeError(error: unknown): Failure {
  if (error instanceof CommandError) return { error: error.code, message: error.message, ...error.details }
  if (error instanceof ResourceError) {
    const { code, message, issues, outcomeUnknown } = error
    return { error: code, message, ...(issues && { issues }), ...(outcomeUnknown && { outcomeUnknown }) }
  }
  if (!(error instanceof Error)) return { error: 'internal', message: String(error) }
  // The system's own messages name the cause and the file. Anything else is a bug, and needs its stack.
  return 'syscall' in error
    ? { error: 'system', message: error.message }
    : { error: 'internal', message: error.stack ?? error.message }
}

export class Reporter {
  #bar: ProgressBar | undefined

  constructor(
    readonly json: boolean,
    private readonly secrets: readonly string[],
  ) {}

  /** Prints the result, once for each run: `value` on one line under `--json`, and otherwise `text`. */
  result(value: unknown, text: string): void {
    this.endProgress()
    process.stdout.write(`${this.json ? JSON.stringify(value) : text}\n`)
  }

  /** Prints a note for the user. Under `--json` it is a line `{ message }`. */
  message(text: string): void {
    this.#print({ message: text }, text)
  }

  /** Reports an error, and returns the exit status for it. */
  failure(error: unknown): number {
    this.endProgress()
    const failure = describeError(error)
    this.#print(failure, `error: ${failure.message}`)
    return error instanceof CommandError ? error.status : EXIT.failed
  }

  /**
   * Shows a bar in place of any earlier one, if standard error is a terminal, and returns the function that
   * advances it. Without a total it only counts. A `note` is shown in place of the number, such as rows for bytes.
   */
  progress(label: string, total?: number): ProgressBar['advance'] {
    this.endProgress()
    if (!process.stderr.isTTY || process.env.TERM === 'dumb') return () => {}
    this.#bar = startBar(label, total)
    return this.#bar.advance
  }

  endProgress(): void {
    this.#bar?.stop()
    this.#bar = undefined
  }

  #print(value: object, text: string): void {
    const mask = (_: string, part: unknown): unknown =>
      typeof part === 'string' ? maskSecrets(part, this.secrets) : part
    const line = this.json ? JSON.stringify(value, mask) : maskSecrets(text, this.secrets)
    // The message overwrites the bar's line. The bar is drawn again below it at its next step.
    process.stderr.write(`${this.#bar ? '\r\x1b[K' : ''}${line}\n`)
  }
}

/** Returns "1 item" or "1,200 items". */
export function pluralize(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`
}
