/** Brings what is stored in line with a store's definitions, when it opens. */

import { hasCode } from '../../errors.js'
import type { ActiveCalls } from '../../scheduling/active-calls.js'
import { Retry, withRetries } from '../../scheduling/retry.js'
import type { Model } from '../../schema/model/model.js'
import type { BuildOptions } from '../engine.js'
import type { Catalogue } from '../format/catalogue.js'
import type { TablePartition } from '../partition.js'
import { BY_ID } from '../read/plan.js'
import { countMatches } from '../read/query-scripts.js'
import type { Keyspace } from '../table.js'
import { buildConstraints, buildDefinition, finishDrops, rollBack } from './build.js'
import {
  checkPartitions,
  markUnusedForDrop,
  overwriteSettings,
  registerDefinition,
  registerPartitions,
} from './register.js'

/** A partition whose definition is being applied, and its catalogue as it was found. */
interface Update {
  readonly partition: TablePartition
  readonly before: Catalogue
}

/** Stores a definition now, and lets the table store it again if Redis loses the catalogue. */
async function register({ model, table }: TablePartition, home: Keyspace): Promise<void> {
  let renewing: Promise<void> | undefined
  const restore = async (): Promise<void> => {
    if (model.partitions) await home.table(model.name).reload()
    await registerPartitions(model, home)
    await buildDefinition(model, table)
    table.registration = { origin: table.catalogue.origin, renew }
  }
  const renew = (): Promise<void> => {
    renewing ??= restore().finally(() => {
      renewing = undefined
    })
    return renewing
  }
  await registerDefinition(model, table)
  table.registration = { origin: table.catalogue.origin, renew }
}

/**
 * If the stored items break a rule of one definition, all are rolled back. After any other failure, opening again
 * resumes.
 */
async function buildAll(updates: readonly Update[], { prune, report }: BuildOptions): Promise<void> {
  const partitions = updates.map(({ partition }) => partition)
  try {
    for (const { model, table } of partitions) await buildConstraints(model, table, report)
    // A rule that waits for a default can still fail. That should happen before other resources get their defaults.
    const mayFail = partitions.filter(({ view }) => view().unenforced.length > 0)
    for (const { model, table } of new Set([...mayFail, ...partitions]))
      await buildDefinition(model, table, report)
  } catch (error) {
    if (hasCode(error, 'conflict', 'reference_violation', 'limit_exceeded')) {
      for (const { partition, before } of updates) await rollBack(partition.model, partition.table, before)
    }
    throw error
  }
  for (const { model, table } of prune ? partitions : []) {
    await markUnusedForDrop(model, table)
    await finishDrops(model, table, report)
  }
}

/** Nobody waits for this, so a permanent failure becomes a warning. The new indices then stay unusable. */
function buildInBackground(update: Update, options: BuildOptions, calls: ActiveCalls): Promise<void> {
  return withRetries<void>(async () => {
    try {
      if (!calls.ended) await buildAll([update], options)
    } catch (error) {
      if (hasCode(error, 'timeout', 'unavailable', 'out_of_memory')) return new Retry('backgroundBuild')
      process.emitWarning(`${update.partition.model.name}: ${error}`, {
        code: 'REDIS_RESOURCES_BUILD_FAILED',
      })
    }
  })
}

function isEmpty(partition: TablePartition): Promise<boolean> {
  const { table } = partition
  const deadline = table.connection.deadline()
  return partition.withView(
    deadline,
    async ({ catalogue }) => (await countMatches({ table, catalogue, plan: BY_ID, deadline })) === 0,
  )
}

function modelsOf(partitions: readonly TablePartition[]): Model[] {
  return [...new Set(partitions.map(({ model }) => model))]
}

/** Reads every catalogue that the definitions concern. Throws for one that they cannot be used with. */
export async function loadCatalogues(home: Keyspace, partitions: readonly TablePartition[]): Promise<void> {
  const models = modelsOf(partitions)
  const tables = new Set([
    ...models.map(({ name }) => home.table(name)),
    ...partitions.map(({ table }) => table),
  ])
  await Promise.all([...tables].map((table) => table.reload()))
  for (const model of models) checkPartitions(model, home.table(model.name).catalogue)
}

/** The catalogues must have been loaded. */
export async function applyDefinitions(
  home: Keyspace,
  partitions: readonly TablePartition[],
  options: BuildOptions,
  calls: ActiveCalls,
): Promise<void> {
  for (const model of modelsOf(partitions)) await registerPartitions(model, home)
  const updates = partitions.map((partition): Update => ({ partition, before: partition.table.catalogue }))
  for (const partition of partitions) await register(partition, home)
  const later: Update[] = []
  for (const update of options.background ? updates : []) {
    if (!(await isEmpty(update.partition))) later.push(update)
  }
  const now = updates.filter((update) => !later.includes(update))
  await buildAll(now, options)
  for (const { model, table } of partitions) await overwriteSettings(model, table)
  for (const update of later) void buildInBackground(update, options, calls)
}
