/** Brings what is stored in line with a store's definitions. */
import { setTimeout as sleep } from 'node:timers/promises'
import { hasCode } from '../../errors.js'
import type { Activity } from '../../scheduling/active-calls.js'
import type { Shards } from '../../store/partitions.js'
import type { Catalogue } from '../format/catalogue.js'
import type { Space } from '../keyspace.js'
import type { Binding } from '../partition.js'
import { countMatches } from '../read/pages.js'
import { BY_ID } from '../read/plan.js'
import type { Progress } from './backfill.js'
import { build, finishDrops, proveRules, withdraw } from './build.js'
import { checkPartitions, overruleStored, register, registerPartitions, retireUnused } from './register.js'

export interface Changes {
  readonly background: boolean
  readonly prune: boolean
  readonly report: (progress: Progress) => void
}

const RETRY_DELAY = 1000

/** Registers a definition now, and leaves the means to do so again should the catalogue be lost. */
async function enrol({ model, table }: Binding, home: Space): Promise<void> {
  let renewing: Promise<void> | undefined
  const restore = async (): Promise<void> => {
    if (model.partitions) await home.table(model.name).reload()
    await registerPartitions(model, home)
    await build(model, table)
    table.registration = { origin: table.catalogue.origin, renew }
  }
  const renew = (): Promise<void> => {
    renewing ??= restore().finally(() => {
      renewing = undefined
    })
    return renewing
  }
  await register(model, table)
  table.registration = { origin: table.catalogue.origin, renew }
}

/** A definition that is being applied, and the catalogue as it was found. */
interface Change {
  readonly binding: Binding
  readonly before: Catalogue
}

/** If the stored items rule out one definition, all are taken back. After any other failure, opening again goes on. */
async function complete(all: readonly Change[], { prune, report }: Changes): Promise<void> {
  const bindings = all.map(({ binding }) => binding)
  try {
    for (const { model, table } of bindings) await proveRules(model, table, report)
    // A rule that waits for a default can still fail, which should be before other resources are given theirs.
    const doubtful = bindings.filter(({ view }) => view.unproven.length > 0)
    for (const { model, table } of new Set([...doubtful, ...bindings])) await build(model, table, report)
  } catch (error) {
    if (hasCode(error, 'conflict', 'reference_violation', 'limit_exceeded')) {
      for (const { binding, before } of all) await withdraw(binding.model, binding.table, before)
    }
    throw error
  }
  for (const { model, table } of prune ? bindings : []) {
    await retireUnused(model, table)
    await finishDrops(model, table, report)
  }
}

/** Nobody waits for this, so a lasting failure becomes a warning, and its indices stay unusable. */
async function completeInBackground(change: Change, changes: Changes, activity: Activity): Promise<void> {
  while (!activity.ended) {
    try {
      return await complete([change], changes)
    } catch (error) {
      if (!hasCode(error, 'timeout', 'unavailable', 'out_of_memory')) {
        return process.emitWarning(`${change.binding.model.name}: ${error}`, {
          code: 'REDIS_RESOURCES_BUILD_FAILED',
        })
      }
      await sleep(RETRY_DELAY, undefined, { ref: false })
    }
  }
}

function isEmpty(binding: Binding): Promise<boolean> {
  const { table } = binding
  const deadline = binding.deadline()
  return binding.attempt(
    deadline,
    async ({ catalogue }) => (await countMatches({ table, catalogue, plan: BY_ID, deadline })) === 0,
  )
}

/** Reads every catalogue that the definitions concern, and refuses those that they cannot be used with. */
export async function loadCatalogues(home: Space, resources: readonly Shards[]): Promise<void> {
  const tables = new Set([
    ...resources.map(({ model }) => home.table(model.name)),
    ...resources.flatMap(({ all }) => all.map(({ table }) => table)),
  ])
  await Promise.all([...tables].map((table) => table.reload()))
  for (const { model } of resources) checkPartitions(model, home.table(model.name).catalogue)
}

export async function applyDefinitions(
  home: Space,
  resources: readonly Shards[],
  changes: Changes,
  activity: Activity,
): Promise<void> {
  const bindings = resources.flatMap(({ all }) => all)
  // Every format is checked before anything is written.
  await loadCatalogues(home, resources)
  for (const { model } of resources) await registerPartitions(model, home)
  const all = bindings.map((binding): Change => ({ binding, before: binding.table.catalogue }))
  for (const binding of bindings) await enrol(binding, home)
  const later: Change[] = []
  for (const change of changes.background ? all : []) {
    if (!(await isEmpty(change.binding))) later.push(change)
  }
  await complete(
    all.filter((change) => !later.includes(change)),
    changes,
  )
  for (const { model, table } of bindings) await overruleStored(model, table)
  for (const change of later) void completeInBackground(change, changes, activity)
}
