import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { inject, onTestFinished } from 'vitest'
import { runtime, runtimeArgs } from '../support/runtime.js'

export interface RunOptions {
  /** All of standard input. `null` leaves it open, for `child.stdin`. */
  input?: string | Uint8Array | null
  env?: Record<string, string>
  /** For Node itself. */
  nodeArgs?: string[]
}

/** The text of a config whose `resources` are these expressions, with `z` and `defineResource` at hand. */
export function configText(namespace: string, resources: string, more = ''): string {
  return `import { defineResource } from 'redis-resources'
import { z } from 'zod'
export default { namespace: '${namespace}', resources: [${resources}], ${more} }
`
}

/**
 * A user's directory with these files, in which the command runs as a real process. Both end with the test.
 * Without `REDIS_URL` in `env`, the command starts a server of its own there.
 */
export function createProject(files: Record<string, string | Uint8Array>, env: Record<string, string> = {}) {
  const dir = realpathSync(mkdtempSync(join(tmpdir(), 'redis-resources-project-')))
  onTestFinished(() => rmSync(dir, { recursive: true, force: true, maxRetries: 5 }))

  function write(name: string, content: string | Uint8Array): void {
    mkdirSync(dirname(join(dir, name)), { recursive: true })
    writeFileSync(join(dir, name), content)
  }

  function start(args: string[], options: RunOptions = {}) {
    const child = spawn(runtime, [...runtimeArgs, ...(options.nodeArgs ?? []), inject('command'), ...args], {
      cwd: dir,
      env: { ...process.env, REDIS_URL: '', PORT: '', ...env, ...options.env },
    })
    onTestFinished(() => void child.kill('SIGKILL'))
    const output = { stdout: '', stderr: '' }
    for (const name of ['stdout', 'stderr'] as const) {
      child[name].setEncoding('utf8').on('data', (text) => {
        output[name] += text
      })
    }
    // The command may end without reading.
    child.stdin.on('error', () => {})
    if (options.input !== null) child.stdin.end(options.input)
    const ended = once(child, 'close').then(([status]) => ({ status: status as number | null, ...output }))
    return { child, output, ended }
  }

  for (const [name, content] of Object.entries(files)) write(name, content)
  return { dir, write, start, run: (args: string[], options?: RunOptions) => start(args, options).ended }
}
