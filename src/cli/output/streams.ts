let failure: Error | undefined

// A reader that has gone is no failure. A running verb hears of it through its signal.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') failure ??= error
})
process.stderr.on('error', () => {})

/** Waits until all that was written has left the process. Gives the error that lost a result, if one did. */
export async function flush(): Promise<Error | undefined> {
  for (const stream of [process.stdout, process.stderr]) {
    await new Promise((resolve) => stream.write('', () => setImmediate(resolve)))
  }
  return failure
}
