/** `store.check`: compares every resource's items and indices, and on request mends the indices. */
import { signatureOf } from '../../schema/indexes.js'
import { withNewIndexes } from '../../storage/catalogue.js'
import { unlessAborted } from '../../storage/deadline.js'
import type { Activity } from '../activity.js'
import type { Binding } from '../binding.js'
import { buildIndexes, dropIndexes } from '../definitions/building.js'
import { type CheckProblem, type Finding, isMendable, problemOf } from './problems.js'
import { Survey } from './survey.js'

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

async function survey(binding: Binding, repair: boolean, signal?: AbortSignal): Promise<Round> {
  const round: Round = { problems: new Map(), kinds: new Set() }
  await new Survey(
    binding,
    repair,
    (finding) => {
      round.kinds.add(finding.kind)
      const problem = problemOf(binding.table, finding)
      if (round.problems.size < MOST_LISTED) round.problems.set(problem.message, problem)
    },
    signal,
  ).run()
  return round
}

/** A stray bit cannot be traced to an item, so the bitmap indices are dropped and built anew. */
async function rebuildBitmaps(binding: Binding): Promise<void> {
  const { model, table } = binding
  const counted = (await table.reload()).indexes.filter(
    ({ kind, state }) => kind === 'counted' && state !== 'dropping',
  )
  await dropIndexes(model, table, counted)
  await survey(binding, true)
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

async function checkResource(binding: Binding, { repair, signal, track }: Terms): Promise<CheckResult> {
  let round = await survey(binding, repair, signal)
  const found = new Map(round.problems)
  const mendable = (): boolean => [...round.kinds].some((kind) => isMendable({ kind }))
  for (let rounds = 1; repair && mendable() && rounds < MOST_ROUNDS; rounds++) {
    const others = [...round.kinds].some((kind) => kind !== 'bitmap' && isMendable({ kind }))
    // To stop halfway would leave the resource without those indices, so an abort only ends the waiting.
    if (round.kinds.has('bitmap') && (!others || rounds > 2))
      await unlessAborted(
        track(() => rebuildBitmaps(binding)),
        signal,
      )
    round = await survey(binding, true, signal)
  }
  for (const [message, problem] of found)
    problem.repaired = repair && !round.problems.has(message) && problem.kind.endsWith('entry')
  const problems = [...new Map([...found, ...round.problems]).values()].slice(-MOST_LISTED)
  return { ok: round.kinds.size === 0, problems }
}

export async function check(bindings: readonly Binding[], terms: Terms): Promise<CheckResult> {
  const results: CheckResult[] = []
  for (const binding of bindings) results.push(await checkResource(binding, terms))
  return { ok: results.every(({ ok }) => ok), problems: results.flatMap(({ problems }) => problems) }
}
