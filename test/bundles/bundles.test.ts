import { execFile } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { build } from 'esbuild'
import { expect, it, onTestFinished } from 'vitest'
import { ROOT } from '../support/checkout.js'

const OPTIONS = {
  absWorkingDir: ROOT,
  // Its `paths` point `redis-resources` at src/.
  tsconfig: 'scripts/tsconfig.json',
  bundle: true,
  minify: true,
  platform: 'node',
}
/** ioredis is CommonJS, and an ES module has no `require` of its own. */
const REQUIRE = "import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);"

it.each([
  ['esm', 'server.mjs', REQUIRE],
  ['cjs', 'server.cjs', ''],
])('runs as one minified %s file in an empty folder', { tags: ['slow'] }, async (format, name, js) => {
  const cwd = mkdtempSync(join(tmpdir(), 'redis-resources-bundle-'))
  onTestFinished(() => rmSync(cwd, { recursive: true }))
  const entryPoints = ['test/bundles/application.mjs']
  const { warnings } = await build({
    ...OPTIONS,
    entryPoints,
    outfile: join(cwd, name),
    format,
    banner: { js },
  })
  expect(warnings).toEqual([])
  const { stdout } = await promisify(execFile)(process.execPath, [name], { cwd, timeout: 100_000 })
  expect(stdout).toBe('The application works.\n')
})

it.each([
  ['src/index.ts', false],
  ['src/rest/index.ts', false],
  ['src/admin/index.ts', true],
])('loads the admin page only with the admin router: %s', async (entry, loads) => {
  const { metafile } = await build({
    ...OPTIONS,
    entryPoints: [entry],
    packages: 'external',
    metafile: true,
    write: false,
  })
  expect('src/admin/page.generated.ts' in metafile.inputs).toBe(loads)
})
