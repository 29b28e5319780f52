/** Turns signals and a closed standard output into an `AbortSignal`. */

import { hasCode } from '../errors.js'
import { statusOfSignal } from './exit.js'

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const

/** Under npm and npx one Ctrl-C arrives twice: from the terminal, and forwarded by npm. */
const ECHO_MS = 150

/** The first signal asks the verb to stop, and a second ends the process. A closed pipe acts like the first. */
export class Interruption {
  readonly #controller = new AbortController()
  #first: { name: NodeJS.Signals; at: number } | undefined

  constructor(beforeExit: () => void) {
    for (const name of SIGNALS) process.on(name, () => this.#receive(name, beforeExit))
    process.stdout.on('error', (error) => this.#controller.abort(error))
  }

  get signal(): AbortSignal {
    return this.#controller.signal
  }

  /** The exit status that a signal calls for, if one came. */
  get status(): number | undefined {
    return this.#first && statusOfSignal(this.#first.name)
  }

  /** True if an error only reports the interruption, and so needs no message. */
  caused(error: unknown): boolean {
    const { aborted, reason } = this.signal
    if (!aborted) return false
    if (!this.#first) return reason.code === 'EPIPE'
    if (hasCode(error, 'timeout')) return !error.outcomeUnknown
    return error === reason || (error instanceof Error && error.name === 'AbortError')
  }

  #receive(name: NodeJS.Signals, beforeExit: () => void): void {
    const at = performance.now()
    if (!this.#first) {
      this.#first = { name, at }
      this.#controller.abort()
    } else if (name !== 'SIGINT' || this.#first.name !== name || at - this.#first.at > ECHO_MS) {
      beforeExit()
      process.exit(statusOfSignal(name))
    }
  }
}
