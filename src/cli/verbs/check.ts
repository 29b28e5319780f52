import type { CheckResult } from '../../store/audit/check.js'
import { EXIT } from '../exit.js'
import { counted } from '../output/counted.js'
import type { Job } from '../verb.js'

function conclusion({ ok, problems }: CheckResult, repair: boolean): string {
  if (problems.length === 0) return 'No problems found.'
  const found = `${counted(problems.length, 'problem')} listed`
  const repaired = problems.filter((problem) => problem.repaired).length
  if (ok) return `${found}, all repaired.`
  const mendable = !repair && problems.some(({ kind }) => kind.endsWith('_entry'))
  const remedy = mendable ? '"check --repair" mends indices.' : 'Change or delete the items that are named.'
  return `${found}${repair ? `, ${repaired} repaired` : ''}. ${remedy}`
}

export async function run({ flags, open, reporter, signal }: Job<{ repair?: true }>): Promise<number> {
  const { repair = false } = flags
  const { store } = await open()
  reporter.progress('Checking')
  const result = await store.check({ repair, signal })
  const lines = result.problems.map(
    ({ resource, kind, message, repaired }) =>
      `${resource}: ${kind}: ${message}${repaired ? ' (repaired)' : ''}`,
  )
  reporter.result(result, [...lines, conclusion(result, repair)].join('\n'))
  return result.ok ? EXIT.ok : EXIT.failed
}
