import { spawnSync } from 'node:child_process'
import { mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { ROOT } from './checkout.js'

/** A directory from which the project's dependencies resolve. */
export function scratchFolder() {
  const dir = mkdtempSync(join(tmpdir(), 'redis-resources-types-'))
  symlinkSync(join(ROOT, 'node_modules'), join(dir, 'node_modules'))
  return { dir, remove: () => rmSync(dir, { recursive: true }) }
}

export function tsc(cwd, ...args) {
  const program = join(ROOT, 'node_modules/typescript/bin/tsc')
  const { stdout, stderr } = spawnSync(process.execPath, [program, '--pretty', 'false', ...args], { cwd })
  return `${stdout}${stderr}`
}

/** Type-checks these modules as a user's, and gives what the compiler prints. */
export function typeCheck(modules, ...args) {
  const { dir, remove } = scratchFolder()
  const compilerOptions = {
    lib: ['es2023', 'es2024.string', 'dom', 'dom.asynciterable', 'dom.iterable'],
    rootDir: '/',
    moduleDetection: 'force',
  }
  const config = {
    extends: join(ROOT, 'scripts/tsconfig.json'),
    compilerOptions,
    include: [],
    files: Object.keys(modules),
  }
  const files = { ...modules, 'tsconfig.json': JSON.stringify(config), 'package.json': '{"type":"module"}' }
  for (const [name, text] of Object.entries(files)) writeFileSync(join(dir, name), text)
  try {
    return tsc(dir, ...args)
  } finally {
    remove()
  }
}
