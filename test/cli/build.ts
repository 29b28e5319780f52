import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'
import type { TestProject } from 'vitest/node'

declare module 'vitest' {
  interface ProvidedContext {
    /** The path of the compiled command. */
    command: string
  }
}

const root = fileURLToPath(new URL('../../', import.meta.url))

/** Compiles the package once for each run: a loader in the process under test would hide the command's own. */
export default async function compile(project: TestProject): Promise<() => void> {
  const cache = join(root, 'node_modules/.cache')
  mkdirSync(cache, { recursive: true })
  const copy = mkdtempSync(join(cache, 'command-'))
  const sources = readdirSync(join(root, 'src'), { recursive: true, encoding: 'utf8' })
  await build({
    entryPoints: sources.filter((path) => /(?<!\.d)\.ts$/.test(path)).map((path) => join(root, 'src', path)),
    outdir: join(copy, 'dist'),
    target: 'node20',
  })
  cpSync(join(root, 'package.json'), join(copy, 'package.json'))
  project.provide('command', join(copy, 'dist/cli/main.js'))
  return () => rmSync(copy, { recursive: true })
}
