/** Declares what a verb is, and runs one. */

import type { Argument, Option } from 'commander'
import type { Inspection } from '../store/inspection.js'
import { type Config, loadConfig } from './config/load.js'
import { EXIT } from './exit.js'
import { Interruption } from './interruption.js'
import type { Reporter } from './output/reporter.js'
import { type OpenedStore, type OpenOverrides, StoreOpener, type TlsFlags } from './store-opener.js'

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

export interface Verb {
  readonly name: string
  /** One line, for the list of verbs. */
  readonly summary: string
  /** Follows the summary in the verb's own help. */
  readonly details: string
  readonly arguments?: readonly Argument[]
  /** In addition to `--config`, `--redis`, `--tls-*` and `--json`. */
  readonly options: readonly Option[]
  /** Command lines, without the program's name. */
  readonly examples: readonly string[]
  /** Imports the verb's function, which resolves to the exit status. No verb loads another's, for a fast start. */
  load(): Promise<(context: VerbContext<never>) => Promise<number>>
}

interface CommonFlags extends TlsFlags {
  readonly config?: string
  readonly redis?: string
}

/** Loads the config, handles signals, closes the verb's store, and returns the exit status. */
export async function runVerb(
  verb: Verb,
  args: readonly string[],
  flags: CommonFlags,
  reporter: Reporter,
): Promise<number> {
  const config = await loadConfig(flags.config)
  const run = await verb.load()
  // Until here there is nothing to clean up, so a signal has its usual effect.
  const interruption = new Interruption(() => reporter.endProgress())
  const { signal } = interruption
  const opener = new StoreOpener(config, flags, signal, reporter)
  const context: VerbContext<CommonFlags> = {
    args,
    flags,
    config,
    signal,
    reporter,
    open: (overrides) => opener.open(overrides),
    inspect: () => opener.inspect(),
  }
  try {
    return await run(context as VerbContext<never>)
  } catch (error) {
    const status = interruption.caused(error) ? EXIT.ok : reporter.failure(error)
    return interruption.status ?? status
  } finally {
    reporter.endProgress()
    await opener.close()
  }
}
