import type { Argument, Option } from 'commander'
import type { Inspection } from '../store/inspection.js'
import type { Config } from './config/shape.js'
import type { Reporter } from './output/reporter.js'
import type { OpenedStore, Opening } from './workbench.js'

/** What a verb works with. */
export interface Job<Flags> {
  /** In the order of `arguments`. */
  readonly args: readonly string[]
  readonly flags: Flags
  readonly config: Config
  /** Aborts on SIGINT, SIGTERM and SIGHUP, and when the reader of standard output has gone. */
  readonly signal: AbortSignal
  readonly reporter: Reporter
  /** Call it once, after the checks that need no Redis. The store is closed when the verb ends. */
  open(opening?: Opening): Promise<OpenedStore>
  /** In the place of `open` for a verb that only reads: it changes nothing that is stored. */
  inspect(): Promise<Inspection>
}

/** Resolves to the exit status. */
export type Run<Flags> = (job: Job<Flags>) => Promise<number>

export interface Verb {
  readonly name: string
  /** One line, for the list of verbs. */
  readonly summary: string
  /** Follows the summary in the verb's own help. */
  readonly details?: string
  readonly arguments?: readonly Argument[]
  /** Beside `--config`, `--redis`, `--tls-*` and `--json`. */
  readonly options?: readonly Option[]
  /** Command lines, without the program's name. */
  readonly examples: readonly string[]
  /** A dynamic import, so that no verb pays for another's code. */
  load(): Promise<{ run: Run<never> }>
}
