/** Catches errors of the standard streams, and flushes them before the process exits. */

let failure: Error | undefined

// A closed pipe is not a failure. A running verb learns of it through its signal.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') failure ??= error
})
process.stderr.on('error', () => {})

/** Waits until all that was written has left the process. Returns the error of standard output, if it had one. */
export async function flushOutput(): Promise<Error | undefined> {
  for (const stream of [process.stdout, process.stderr]) {
    await new Promise((resolve) => stream.write('', () => setImmediate(resolve)))
  }
  return failure
}
