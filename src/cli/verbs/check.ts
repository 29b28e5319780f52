import type { CheckResult } from '../../engine/engine.js'
import { EXIT } from '../exit.js'
import { counted } from '../output/counted.js'
import type { Job } from '../verb.js'
import { named, pendingParts } from './inventory.js'

type CheckJob = Job<{ repair?: true }>

function conclusion({ ok, problems }: CheckResult, repair: boolean): string {
  if (problems.length === 0) return 'No problems found.'
  const found = `${counted(problems.length, 'problem')} listed`
  const repaired = problems.filter((problem) => problem.repaired).length
  if (ok) return `${found}, all repaired.`
  const mendable = !repair && problems.some(({ kind }) => kind.endsWith('_entry'))
  const remedy = mendable ? '"check --repair" mends indices.' : 'Change or delete the items that are named.'
  return `${found}${repair ? `, ${repaired} repaired` : ''}. ${remedy}`
}

async function checkAndRepair({ open, reporter, signal }: CheckJob): Promise<CheckResult> {
  const { store } = await open()
  reporter.progress('Checking')
  return store.check({ repair: true, signal })
}

async function checkOnly({ inspect, reporter, signal }: CheckJob): Promise<CheckResult> {
  const { collections, check } = await inspect()
  for (const part of [...collections.values()].flatMap(pendingParts)) {
    const state = part.kind === 'default' ? 'is not filled in yet' : 'is not built yet, so it is not checked'
    reporter.message(`${part.resource}: ${named(part)} ${state}; "reindex" applies the config.`)
  }
  reporter.progress('Checking')
  return check(signal)
}

export async function run(job: CheckJob): Promise<number> {
  const {
    flags: { repair = false },
    reporter,
  } = job
  const result = await (repair ? checkAndRepair(job) : checkOnly(job))
  const lines = result.problems.map(
    ({ resource, kind, message, repaired }) =>
      `${resource}: ${kind}: ${message}${repaired ? ' (repaired)' : ''}`,
  )
  reporter.result(result, [...lines, conclusion(result, repair)].join('\n'))
  return result.ok ? EXIT.ok : EXIT.failed
}
