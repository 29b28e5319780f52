import { readdirSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, it } from 'vitest'
import { read } from './support/checkout.js'

const root = new URL('../', import.meta.url)

/** In the order of the code map. What the package's root exports is all of the store. */
const FOLDERS = [...read('docs/architecture.md').matchAll(/^\| `src\/(\w+)`/gm)].map(([, name]) => name)
const ORDER = [
  'version',
  'copies',
  'limits',
  'errors',
  ...FOLDERS.flatMap((name) => (name === 'store' ? [name, 'index'] : name)),
]
const LOWEST_USER = { ioredis: 'storage', hono: 'rest' }

const rankOf = (path) => ORDER.indexOf(/^\w+/.exec(path)[0])

function importsOf(file) {
  const names = [...read(`src/${file}`).matchAll(/(?:from|import) ?\(?'([^']+)'/g)].map(([, name]) => name)
  return names.flatMap((name) =>
    name.startsWith('.') ? join(dirname(file), name) : (LOWEST_USER[name.split('/')[0]] ?? []),
  )
}

const files = readdirSync(new URL('src', root), { recursive: true }).filter((path) => /\.tsx?$/.test(path))

it('has every folder on the code map', () => {
  expect(files.filter((file) => rankOf(file) < 0)).toEqual([])
})

it('lets a folder import only from those above it', () => {
  const imports = files.flatMap((file) => importsOf(file).map((target) => [file, target]))
  expect(imports.length).toBeGreaterThan(files.length)
  expect(imports.filter(([file, target]) => rankOf(target) > rankOf(file))).toEqual([])
})
