/** All that the command says. Standard output carries results, and standard error everything else. */
import { ResourceError } from '../../errors.js'
import { CommandError, EXIT } from '../exit.js'
import { type ProgressBar, startBar } from './progress-bar.js'
import { masked } from './secrets.js'

interface Failure {
  readonly error: string
  readonly message: string
}

function describe(error: unknown): Failure {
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

  /** Once for each run: `value` on one line under `--json`, and otherwise `text`. */
  result(value: unknown, text: string): void {
    this.endProgress()
    process.stdout.write(`${this.json ? JSON.stringify(value) : text}\n`)
  }

  /** A remark for a person. Under `--json` it is a line `{ message, ...details }`. */
  message(text: string, details: Record<string, unknown> = {}): void {
    this.#say({ message: text, ...details }, text)
  }

  /** Reports an error, and gives the exit status for it. */
  failure(error: unknown): number {
    this.endProgress()
    const failure = describe(error)
    this.#say(failure, `error: ${failure.message}`)
    return error instanceof CommandError ? error.status : EXIT.failed
  }

  /**
   * Shows a bar in place of any earlier one, if standard error is a terminal, and gives the function that
   * moves it. Without a total it only counts. A `note` stands in for the number, as rows do for bytes.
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

  #say(value: object, text: string): void {
    const mask = (_: string, part: unknown): unknown =>
      typeof part === 'string' ? masked(part, this.secrets) : part
    const line = this.json ? JSON.stringify(value, mask) : masked(text, this.secrets)
    // The bar's line is taken over, and the bar comes back below with its next step.
    process.stderr.write(`${this.#bar ? '\r\x1b[K' : ''}${line}\n`)
  }
}
