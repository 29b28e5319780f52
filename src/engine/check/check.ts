/** `store.check`: compares every resource's items and indices, and on request repairs the indices. */

import type { ActiveCalls } from '../../scheduling/active-calls.js'
import { unlessAborted } from '../../scheduling/deadline.js'
import { buildIndexes, dropIndexes } from '../definitions/build.js'
import type { CheckProblem, CheckResult } from '../engine.js'
import { withNewIndexes } from '../format/catalogue.js'
import { type Index, indexPathsOf, signatureOf } from '../format/indexes.js'
import type { TablePartition } from '../partition.js'
import type { Table } from '../table.js'
import { type Finding, runCheckers, TableChecker } from './checker.js'

function problemOf(table: Table, { kind, id, key = '', other }: Finding): CheckProblem {
  const number = /^(?:bits:)?[a-z](\d+)/.exec(key)?.[1]
  const index = table.catalogue.indexes.find(({ name }) => name.slice(1) === number)
  const paths = index && indexPathsOf(index).join(',')
  const place = paths ? `the index on ${paths}` : `the key ${JSON.stringify(key)}`
  const item = `the item ${JSON.stringify(id)}`
  const texts: Record<Finding['kind'], [CheckProblem['kind'], string]> = {
    missing: ['missing_entry', `${place} lacks the right entry for ${item}`],
    outdated: ['missing_entry', `${item} was indexed with other values than it has`],
    stray: [
      'stray_entry',
      `${place} has an entry ${id === undefined ? 'for no item' : `that ${item} does not call for`}`,
    ],
    stray_key: [
      'stray_entry',
      `the key ${JSON.stringify(key)} has the wrong type, or belongs to no index or item`,
    ],
    bitmap: ['stray_entry', `the bitmap of ${place} does not agree with the items`],
    duplicate: ['duplicate_value', `${item} and ${JSON.stringify(other)} share a value of ${paths}`],
    dangling: [
      'dangling_reference',
      `${item} refers by ${paths} to ${JSON.stringify(other)}, which is missing`,
    ],
    invalid: ['invalid_item', `${item} ${other}`],
  }
  const [publicKind, message] = texts[kind]
  return { resource: table.name, kind: publicKind, ...(id !== undefined && { id }), message, repaired: false }
}

interface CheckOptions {
  readonly repair: boolean
  readonly signal: AbortSignal | undefined
  readonly track: ActiveCalls['track']
}

const MAX_LISTED = 1000
/** One repair can uncover the next: an entry that an item no longer lists is a stray in the following round. */
const MAX_ROUNDS = 6

interface Round {
  /** By message. */
  readonly problems: Map<string, CheckProblem>
  readonly kinds: Set<Finding['kind']>
}

/** One round over some resources. */
async function checkOnce(
  partitions: readonly TablePartition[],
  repair: boolean,
  signal?: AbortSignal,
): Promise<Map<TablePartition, Round>> {
  const rounds = new Map<TablePartition, Round>()
  const checkers = partitions.map((partition) => {
    const round: Round = { problems: new Map(), kinds: new Set() }
    rounds.set(partition, round)
    const report = (finding: Finding): void => {
      round.kinds.add(finding.kind)
      const problem = problemOf(partition.table, finding)
      if (round.problems.size < MAX_LISTED) round.problems.set(problem.message, problem)
    }
    return new TableChecker(partition, repair, report, signal)
  })
  await runCheckers(checkers)
  return rounds
}

/** A stray bit cannot be traced to an item, so the bitmap indices are dropped and built anew. */
async function rebuildBitmaps(partitions: readonly TablePartition[]): Promise<void> {
  const dropped = new Map<TablePartition, Index[]>()
  for (const partition of partitions) {
    const { indexes } = await partition.table.reload()
    const counted = indexes.filter(({ kind, state }) => kind === 'counted' && state !== 'dropping')
    await dropIndexes(partition.model, partition.table, counted)
    dropped.set(partition, counted)
  }
  await checkOnce(partitions, true)
  for (const [{ model, table }, counted] of dropped) {
    await table.updateCatalogue((catalogue) => {
      const stored = catalogue.indexes.map(signatureOf)
      const lacking = counted.filter((index) => !stored.includes(signatureOf(index)))
      const specs = lacking.map(({ kind, paths }) => ({ kind, paths }))
      return withNewIndexes(catalogue, specs)
    })
    await buildIndexes(model, table, ({ kind }) => kind === 'counted')
  }
}

function repairableIn({ kinds }: Round): Finding['kind'][] {
  return [...kinds].filter((kind) => kind !== 'duplicate' && kind !== 'dangling' && kind !== 'invalid')
}

/** Repeats the rounds for the resources that still have something to repair. Returns the last round of each. */
async function repairAll(
  first: Map<TablePartition, Round>,
  { signal, track }: CheckOptions,
): Promise<Map<TablePartition, Round>> {
  const last = new Map(first)
  for (let rounds = 1; rounds < MAX_ROUNDS; rounds++) {
    const damaged = [...last].filter(([, round]) => repairableIn(round).length > 0)
    const rebuilt = damaged
      .filter(([, round]) => round.kinds.has('bitmap') && (repairableIn(round).length === 1 || rounds > 2))
      .map(([partition]) => partition)
    // To stop halfway would leave a resource without those indices, so an abort only ends the waiting.
    if (rebuilt.length > 0)
      await unlessAborted(
        track(() => rebuildBitmaps(rebuilt)),
        signal,
      )
    const again = damaged.map(([partition]) => partition)
    for (const [partition, round] of await checkOnce(again, true, signal)) last.set(partition, round)
  }
  return last
}

export async function checkTables(
  partitions: readonly TablePartition[],
  options: CheckOptions,
): Promise<CheckResult> {
  const { repair, signal } = options
  partitions[0]?.table.runner.capabilities.require('check()')
  const first = await checkOnce(partitions, repair, signal)
  const last = repair ? await repairAll(first, options) : first
  const problems = [...first].flatMap(([partition, { problems: found }]) => {
    const left = (last.get(partition) as Round).problems
    for (const [message, problem] of found)
      problem.repaired = repair && !left.has(message) && problem.kind.endsWith('entry')
    return [...new Map([...found, ...left]).values()].slice(-MAX_LISTED)
  })
  return { ok: [...last.values()].every(({ kinds }) => kinds.size === 0), problems }
}
