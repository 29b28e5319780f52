// Bundles the admin page into the two files that src/admin/serve-page.ts puts inline.
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs'
import { dirname } from 'node:path'
import { fileURLToPath } from 'node:url'

const fromRoot = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url))

export default async function buildPage() {
  // Imported late, since setup.mjs may have only just installed it.
  const { build } = await import('esbuild')
  const licence = readFileSync(fromRoot('node_modules/preact/LICENSE'), 'utf8')
  const { outputFiles } = await build({
    entryPoints: [fromRoot('src/admin/page/main.tsx'), fromRoot('src/admin/page/styles/index.css')].map(
      (path) => ({ in: path, out: 'page' }),
    ),
    outdir: fromRoot('dist/admin/bundle'),
    tsconfig: fromRoot('src/admin/page/tsconfig.json'),
    banner: { js: `/*! Includes Preact.\n\n${licence.replaceAll('\r', '')}*/` },
    target: ['chrome121', 'firefox121', 'safari17.4'],
    bundle: true,
    minify: true,
    write: false,
  })
  for (const { path, contents } of outputFiles) {
    // By a rename, so that a server that starts meanwhile never reads half a file.
    const draft = `${path}.${process.pid}`
    mkdirSync(dirname(path), { recursive: true })
    writeFileSync(draft, contents)
    renameSync(draft, path)
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) await buildPage()
