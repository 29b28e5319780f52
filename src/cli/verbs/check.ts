/** The verb `check`. */

import type { CheckResult } from '../../engine/engine.js'
import { EXIT } from '../exit.js'
import { pluralize } from '../output/reporter.js'
import type { VerbContext } from '../verb.js'
import { describeStructure, pendingStructures } from './inventory.js'

type CheckContext = VerbContext<{ repair?: true }>

function summary({ ok, problems }: CheckResult, repair: boolean): string {
  if (problems.length === 0) return 'No problems found.'
  const found = `${pluralize(problems.length, 'problem')} listed`
  const repaired = problems.filter((problem) => problem.repaired).length
  if (ok) return `${found}, all repaired.`
  const repairable = !repair && problems.some(({ kind }) => kind.endsWith('_entry'))
  const remedy = repairable ? '"check --repair" mends indices.' : 'Change or delete the items that are named.'
  return `${found}${repair ? `, ${repaired} repaired` : ''}. ${remedy}`
}

async function checkAndRepair({ open, reporter, signal }: CheckContext): Promise<CheckResult> {
  const { store } = await open()
  reporter.progress('Checking')
  return store.check({ repair: true, signal })
}

async function checkOnly({ inspect, reporter, signal }: CheckContext): Promise<CheckResult> {
  const { collections, check } = await inspect()
  for (const structure of [...collections.values()].flatMap(pendingStructures)) {
    const state =
      structure.kind === 'default' ? 'is not filled in yet' : 'is not built yet, so it is not checked'
    reporter.message(
      `${structure.resource}: ${describeStructure(structure)} ${state}; "reindex" applies the config.`,
    )
  }
  reporter.progress('Checking')
  return check(signal)
}

export async function runCheck(context: CheckContext): Promise<number> {
  const { repair = false } = context.flags
  const result = await (repair ? checkAndRepair(context) : checkOnly(context))
  const lines = result.problems.map(
    ({ resource, kind, message, repaired }) =>
      `${resource}: ${kind}: ${message}${repaired ? ' (repaired)' : ''}`,
  )
  context.reporter.result(result, [...lines, summary(result, repair)].join('\n'))
  return result.ok ? EXIT.ok : EXIT.failed
}
