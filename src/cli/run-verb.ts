/** What surrounds every verb: its config, its store, signals, and the exit status. */
import { loadConfig } from './config/load.js'
import { EXIT } from './exit.js'
import { Interruption } from './interruption.js'
import type { Reporter } from './output/reporter.js'
import type { TlsFlags } from './tls-flags.js'
import type { Job, Verb } from './verb.js'
import { Workbench } from './workbench.js'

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
  const { run } = await verb.load()
  // Until here there is nothing to finish, so a signal has its usual effect.
  const interruption = new Interruption(() => reporter.endProgress())
  const { signal } = interruption
  const workbench = new Workbench(config, flags, signal, reporter)
  const job: Job<CommonFlags> = {
    args,
    flags,
    config,
    signal,
    reporter,
    open: (how) => workbench.open(how),
    inspect: () => workbench.inspect(),
  }
  try {
    return await run(job as Job<never>)
  } catch (error) {
    const status = interruption.caused(error) ? EXIT.ok : reporter.failure(error)
    return interruption.status ?? status
  } finally {
    reporter.endProgress()
    await workbench.close()
  }
}
