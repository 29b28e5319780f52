/**
 * Opens stored data only to read it. Unlike `openStore` it stores no definition, builds nothing and does no
 * maintenance. So definitions that are older or newer than the stored ones do no harm.
 */

import type { CheckResult } from '../engine/engine.js'
import type { RedisClient } from '../redis/client.js'
import type { Collection } from './collection.js'
import { createInternals } from './internals.js'
import type { StoreSettings } from './options.js'

export interface Inspection {
  /** By name, in the order of the definitions. Their writers must not be used. */
  readonly collections: ReadonlyMap<string, Collection>
  check(signal: AbortSignal): Promise<CheckResult>
  close(): Promise<void>
}

export async function inspect(
  redis: string | RedisClient,
  { namespace, models, timeout }: Pick<StoreSettings, 'namespace' | 'models' | 'timeout'>,
  tls?: StoreSettings['tls'],
): Promise<Inspection> {
  const { engine, collections } = createInternals({ redis, tls, namespace, models, timeout })
  await engine.openForReading().catch(async (error: unknown) => {
    await engine.close()
    throw error
  })
  return { collections, check: (signal) => engine.check(false, signal), close: () => engine.close() }
}
