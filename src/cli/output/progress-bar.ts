/** A progress bar on standard error. */

import { SingleBar } from 'cli-progress'

export interface ProgressBar {
  advance(done: number, note?: string): void
  stop(): void
}

const WITH_TOTAL = '{label} {bar} {percentage}% {note} ({eta_formatted} left)'
const WITHOUT_TOTAL = '{label} {note} ({duration_formatted})'

/** The bar is erased when it stops. It changes no terminal mode, so a kill does no harm. */
export function startBar(label: string, total: number | undefined): ProgressBar {
  const bar = new SingleBar({
    format: total === undefined ? WITHOUT_TOTAL : WITH_TOTAL,
    stream: process.stderr,
    barsize: 24,
    barCompleteChar: '█',
    barIncompleteChar: '░',
    clearOnComplete: true,
    linewrap: true,
    etaBuffer: 100,
    gracefulExit: false,
  })
  bar.start(total ?? Number.MAX_SAFE_INTEGER, 0, { label, note: '' })
  return {
    advance: (done, note = done.toLocaleString('en-US')) => bar.update(done, { note }),
    stop: () => bar.stop(),
  }
}
