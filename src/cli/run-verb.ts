/** Runs a verb: loads its config, handles signals, closes its store, and returns the exit status. */

import { loadConfig } from './config/load.js'
import { EXIT } from './exit.js'
import { Interruption } from './interruption.js'
import type { Reporter } from './output/reporter.js'
import { StoreOpener } from './store-opener.js'
import type { TlsFlags } from './tls-flags.js'
import type { Verb, VerbContext } from './verb.js'

interface CommonFlags extends TlsFlags {
  readonly config?: string
  readonly redis?: string
}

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
