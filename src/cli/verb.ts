/** How a verb is declared, and what it is given to work with. */

import type { Argument, Option } from 'commander'
import type { Inspection } from '../store/inspection.js'
import type { Config } from './config/parse.js'
import type { Reporter } from './output/reporter.js'
import type { OpenedStore, OpenOverrides } from './store-opener.js'

export interface VerbContext<Flags> {
  /** In the order of `arguments`. */
  readonly args: readonly string[]
  readonly flags: Flags
  readonly config: Config
  /** Aborts on SIGINT, SIGTERM and SIGHUP, and when the reader of standard output has gone. */
  readonly signal: AbortSignal
  readonly reporter: Reporter
  /** Opens the store. Call it once, after the checks that need no Redis. The store is closed when the verb ends. */
  open(overrides?: OpenOverrides): Promise<OpenedStore>
  /** Opens the data only to read it. Unlike `open`, it changes nothing that is stored. */
  inspect(): Promise<Inspection>
}

/** Resolves to the exit status. */
type VerbFunction<Flags> = (context: VerbContext<Flags>) => Promise<number>

export interface Verb {
  readonly name: string
  /** One line, for the list of verbs. */
  readonly summary: string
  /** Follows the summary in the verb's own help. */
  readonly details?: string
  readonly arguments?: readonly Argument[]
  /** In addition to `--config`, `--redis`, `--tls-*` and `--json`. */
  readonly options?: readonly Option[]
  /** Command lines, without the program's name. */
  readonly examples: readonly string[]
  /** Imports the verb's code. No verb loads another's, which keeps the start fast. */
  load(): Promise<VerbFunction<never>>
}
