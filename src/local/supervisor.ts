/** Runs a server under a shell script that ends it when its users are gone. */

import { spawn } from 'node:child_process'
import type { FileHandle } from 'node:fs/promises'
import type { Socket } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { Program } from './programs.js'

/** How long a server may take to shut down before it is killed: one stuck in a script never would. */
export const SHUTDOWN_GRACE_SECONDS = 3

const LOG_KEPT = 8192

/**
 * No handler in this process runs on SIGKILL, but the kernel closes its pipes. So a shell runs beside
 * the server and ends it when standard input closes. Arguments: the data directory or nothing, a
 * template for a scratch directory, the FIFO of sharing.ts or nothing, then the command. A process may open
 * that FIFO just as its last writer leaves, so it is read once more when its name is gone.
 */
const SUPERVISOR = `
PATH=$PATH:/usr/bin:/bin
dir=$1
if [ -z "$dir" ]; then
  dir=$(mktemp -d "$2") || exit
  trap 'rm -rf "$dir"' EXIT
fi
users=$3
shift 3
exec 4<&0
(cd "$dir" && exec "$@") 4<&- &
server=$!
(
  trap exit TERM
  read -r _ <&4
  if [ -n "$users" ]; then rm -f "$users"; read -r _ <&4; fi
  kill "$server"
  for _ in ${'. '.repeat(SHUTDOWN_GRACE_SECONDS * 10)}; do sleep 0.1; done
  kill -KILL "$server"
) >/dev/null 2>&1 &
trap 'kill -TERM "$server"' HUP INT TERM
while kill -0 "$server" 2>/dev/null; do wait "$server"; done
trap '' TERM
kill -TERM -$$
wait
`

export interface LaunchOptions {
  binary: Program
  args: readonly string[]
  /** Without it the server runs in a scratch directory that is removed when it ends. */
  dir: string | undefined
  lock: FileHandle | undefined
  /** With it, the server lives as long as any process has this FIFO open for writing. Otherwise it ends with this one. */
  users?: { path: string; reader: FileHandle } | undefined
}

type LaunchResult = { ready: true; stop: () => Promise<void> } | { ready: false; log: string }

/** Runs a server that cannot outlive its users. Resolves when it has loaded its data, or has ended. */
export function supervise({ binary, args, dir, lock, users }: LaunchOptions): Promise<LaunchResult> {
  const scratch = join(tmpdir(), 'redis-resources-XXXXXX')
  const words = [dir ?? '', scratch, users?.path ?? '', binary.path, ...args]
  const child = spawn('/bin/sh', ['-c', SUPERVISOR, 'sh', ...words], {
    // The log is read for its English messages, and Redis refuses to start in a locale that is missing.
    env: { ...process.env, ...binary.env, LC_ALL: 'C' },
    stdio: [users?.reader.fd ?? 'pipe', 'pipe', 'pipe', lock?.fd ?? 'ignore'],
    // Its own process group: Ctrl-C must leave the application a server to finish its work with.
    detached: true,
  })
  const output = [child.stdout, child.stderr] as Socket[]
  // These keep the process alive. The input pipe does not, as nothing is written to it; in Bun it has no `unref`.
  const handles = [child, ...output]
  const ended = new Promise<void>((resolve) => child.once('close', () => resolve()))

  async function stop(): Promise<void> {
    for (const handle of handles) handle.ref()
    child.stdin?.destroy()
    await ended
  }

  return new Promise((resolve) => {
    let log = ''
    let ready = false
    const read = (text: string): void => {
      if (ready) return
      log = log.slice(-LOG_KEPT) + text
      ready = log.includes('Ready to accept connections')
      if (!ready) return
      // A program that has finished exits, and takes the server along, even if it never calls stop.
      for (const handle of handles) handle.unref()
      resolve({ ready: true, stop })
    }
    for (const stream of output) stream.setEncoding('utf8').on('data', read)
    child.once('error', (error) => resolve({ ready: false, log: error.message }))
    void ended.then(() => resolve({ ready: false, log }))
  })
}
