/** `store.check`: compares every resource's items and indices, and on request mends the indices. */

import type { Activity } from '../../scheduling/active-calls.js'
import { unlessAborted } from '../../scheduling/deadline.js'
import { buildIndexes, dropIndexes } from '../definitions/build.js'
import { withNewIndexes } from '../format/catalogue.js'
import { type Index, signatureOf } from '../format/indexes.js'
import type { Binding } from '../partition.js'
import { runSurveys, Survey } from './checker.js'
import { type CheckProblem, type Finding, isMendable, problemOf } from './problems.js'

export interface CheckResult {
  /** Nothing is wrong, or nothing is any longer. */
  ok: boolean
  /** Up to 1,000 for each resource. */
  problems: CheckProblem[]
}

interface Terms {
  readonly repair: boolean
  readonly signal: AbortSignal | undefined
  readonly track: Activity['track']
}

const MOST_LISTED = 1000
/** One mend can uncover the next: an entry that an item no longer lists is a stray in the following round. */
const MOST_ROUNDS = 6

interface Round {
  /** By message. */
  readonly problems: Map<string, CheckProblem>
  readonly kinds: Set<Finding['kind']>
}

/** One round over some resources. */
async function survey(
  bindings: readonly Binding[],
  repair: boolean,
  signal?: AbortSignal,
): Promise<Map<Binding, Round>> {
  const rounds = new Map<Binding, Round>()
  const surveys = bindings.map((binding) => {
    const round: Round = { problems: new Map(), kinds: new Set() }
    rounds.set(binding, round)
    const report = (finding: Finding): void => {
      round.kinds.add(finding.kind)
      const problem = problemOf(binding.table, finding)
      if (round.problems.size < MOST_LISTED) round.problems.set(problem.message, problem)
    }
    return new Survey(binding, repair, report, signal)
  })
  await runSurveys(surveys)
  return rounds
}

/** A stray bit cannot be traced to an item, so the bitmap indices are dropped and built anew. */
async function rebuildBitmaps(bindings: readonly Binding[]): Promise<void> {
  const dropped = new Map<Binding, Index[]>()
  for (const binding of bindings) {
    const { indexes } = await binding.table.reload()
    const counted = indexes.filter(({ kind, state }) => kind === 'counted' && state !== 'dropping')
    await dropIndexes(binding.model, binding.table, counted)
    dropped.set(binding, counted)
  }
  await survey(bindings, true)
  for (const [{ model, table }, counted] of dropped) {
    await table.amend((catalogue) => {
      const stored = catalogue.indexes.map(signatureOf)
      const lacking = counted.filter((index) => !stored.includes(signatureOf(index)))
      return withNewIndexes(
        catalogue,
        lacking.map(({ kind, paths }) => ({ kind, paths })),
      )
    })
    await buildIndexes(model, table, ({ kind }) => kind === 'counted')
  }
}

function mendableIn({ kinds }: Round): Finding['kind'][] {
  return [...kinds].filter((kind) => isMendable({ kind }))
}

/** Repeats the rounds for the resources that still have something to mend. Gives the last round of each. */
async function mend(first: Map<Binding, Round>, { signal, track }: Terms): Promise<Map<Binding, Round>> {
  const last = new Map(first)
  for (let rounds = 1; rounds < MOST_ROUNDS; rounds++) {
    const damaged = [...last].filter(([, round]) => mendableIn(round).length > 0)
    const rebuilt = damaged
      .filter(([, round]) => round.kinds.has('bitmap') && (mendableIn(round).length === 1 || rounds > 2))
      .map(([binding]) => binding)
    // To stop halfway would leave a resource without those indices, so an abort only ends the waiting.
    if (rebuilt.length > 0)
      await unlessAborted(
        track(() => rebuildBitmaps(rebuilt)),
        signal,
      )
    const again = damaged.map(([binding]) => binding)
    for (const [binding, round] of await survey(again, true, signal)) last.set(binding, round)
  }
  return last
}

export async function check(bindings: readonly Binding[], terms: Terms): Promise<CheckResult> {
  const { repair, signal } = terms
  bindings[0]?.table.runner.capabilities.require('check()')
  const first = await survey(bindings, repair, signal)
  const last = repair ? await mend(first, terms) : first
  const problems = [...first].flatMap(([binding, { problems: found }]) => {
    const left = (last.get(binding) as Round).problems
    for (const [message, problem] of found)
      problem.repaired = repair && !left.has(message) && problem.kind.endsWith('entry')
    return [...new Map([...found, ...left]).values()].slice(-MOST_LISTED)
  })
  return { ok: [...last.values()].every(({ kinds }) => kinds.size === 0), problems }
}
