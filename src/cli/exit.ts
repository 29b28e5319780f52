/** The command's exit statuses and errors. */

import { constants } from 'node:os'

export const EXIT = { ok: 0, failed: 1, usage: 2 } as const

export function statusOfSignal(name: NodeJS.Signals): number {
  return 128 + constants.signals[name]
}

/** A failure whose message says all that the user needs. `details` are printed with it under `--json`. */
export class CommandError extends Error {
  readonly status: number = EXIT.failed

  constructor(
    readonly code: string,
    message: string,
    readonly details: Record<string, unknown> = {},
  ) {
    super(message)
  }
}

export class UsageError extends CommandError {
  override readonly status = EXIT.usage

  constructor(message: string) {
    super('usage', message)
  }
}
