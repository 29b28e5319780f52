/** What an import says at its end. */
import { counted } from '../output/counted.js'
import type { Reporter } from '../output/reporter.js'
import type { Findings } from './findings.js'
import type { Writing } from './writing.js'

interface Outcome {
  readonly resource: string
  readonly rows: number
  readonly findings: Findings
  /** Undefined if the import ended with its check. */
  readonly writing: Writing | undefined
}

const MOST_SHOWN = 100

function conclusion({ resource, rows, findings, writing }: Outcome): string {
  const { badRows, expiredRows } = findings
  if (!writing) {
    const verdict = badRows === 0 ? 'all good' : `${badRows.toLocaleString('en-US')} bad`
    const remedy =
      badRows > 0 && badRows < rows ? ' Correct them, or pass --skip-bad to import the rest.' : ''
    return `Checked ${counted(rows, 'row')}: ${verdict}. Nothing was written.${remedy}`
  }
  const notes = [
    writing.replaced > 0 && `${counted(writing.replaced, 'item')} overwritten`,
    writing.files > 0 && `${counted(writing.files, 'file')} restored`,
    badRows > 0 && `${counted(badRows, 'bad row')} skipped`,
    expiredRows > 0 && `${counted(expiredRows, 'expired item')} left out`,
  ].filter(Boolean)
  return `${[`Imported ${counted(writing.inserted + writing.replaced, 'item')} into ${resource}`, ...notes].join('; ')}.`
}

export function report(reporter: Reporter, outcome: Outcome): void {
  const { resource, rows, findings, writing } = outcome
  const problems = findings.listed.toSorted((a, b) => a.line - b.line)
  reporter.endProgress()
  if (!reporter.json) {
    for (const { line, column, message } of problems.slice(0, MOST_SHOWN)) {
      reporter.message(`line ${line}${column === null ? '' : `, column ${column}`}: ${message}`)
    }
    if (findings.total > MOST_SHOWN)
      reporter.message(`and ${counted(findings.total - MOST_SHOWN, 'more problem')}`)
  }
  const { inserted = 0, replaced = 0, files = 0 } = writing ?? {}
  const { badRows: bad, expiredRows: expired } = findings
  reporter.result({ resource, rows, inserted, replaced, files, bad, expired, problems }, conclusion(outcome))
}
