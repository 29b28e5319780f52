// A reader that has gone is no reason for a stack trace. A running verb hears of it through its signal.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {})

/** Resolves once all that was written has left the process, or cannot. */
export async function flush(): Promise<void> {
  for (const stream of [process.stdout, process.stderr]) {
    await new Promise((resolve) => stream.write('', resolve))
  }
}
