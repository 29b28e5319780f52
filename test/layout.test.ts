/** Holds the source to the seams that docs/architecture.md describes. */
import { existsSync, readdirSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, it } from 'vitest'
import { read } from './support/checkout.js'

const root = new URL('../', import.meta.url)
const MAP = read('docs/architecture.md')

/** In the order of the code map. What the package's root exports is all of the store. */
const FOLDERS = [...MAP.matchAll(/^\| `src\/(\w+)`/gm)].map(([, name]) => name)
const ORDER = [
  ...['version', 'copies', 'limits', 'group-by', 'errors'],
  ...FOLDERS.flatMap((name) => (name === 'store' ? [name, 'index'] : name)),
]
const FRONTS = ['http', 'rest', 'admin']

const folderOf = (path) => /^[@\w-]+/.exec(path)[0]
const rankOf = (path) => ORDER.indexOf(folderOf(path))

const files = readdirSync(new URL('src', root), { recursive: true }).filter(
  (path) => /\.tsx?$/.test(path) && !path.endsWith('.generated.ts'),
)
/** Without comments, which may speak of anything. */
const codeOf = (file) => read(`src/${file}`).replace(/^ *\/\*\*.*?\*\/|^ *\/\/[^\n]*/gms, '')

/** `to` is a path within src, without its extension, or the name of a package. */
const imports = files.flatMap((from) =>
  [...codeOf(from).matchAll(/(?:^(?:import|export)( type)? [\w\s{},*]+ from |\bimport\()'([^']+)'/gm)].map(
    ([text, type, name]) => {
      const local = name.startsWith('.')
      const to = local ? join(dirname(from), name).replace(/\.js$/, '') : name
      return { from, to, local, typesOnly: Boolean(type), text }
    },
  ),
)

function importsWhere(test) {
  return imports.filter(test).map(({ from, to }) => `${from} imports ${to}`)
}

/** The files outside `home` whose code has the pattern. Some file inside it must, or the check could never fail. */
function strays(pattern, home) {
  const found = files.filter((file) => pattern.test(codeOf(file)))
  expect(found.filter((file) => home.test(file))).not.toEqual([])
  return found.filter((file) => !home.test(file))
}

it('has every folder on the code map, and every file that the map names', () => {
  expect(files.filter((file) => rankOf(file) < 0)).toEqual([])
  const named = [...MAP.matchAll(/`([\w-]+\/[\w./-]+\.(?:ts|lua|mjs))`/g)].map(([, path]) => path)
  expect(named.length).toBeGreaterThan(30)
  expect(named.filter((path) => ![path, `src/${path}`].some((at) => existsSync(new URL(at, root))))).toEqual(
    [],
  )
})

it('lets a folder import only from those above it', () => {
  expect(imports.length).toBeGreaterThan(files.length)
  expect(importsWhere(({ from, to, local }) => local && rankOf(to) > rankOf(from))).toEqual([])
})

it('lets only redis import ioredis, and only the Hono fronts import hono', () => {
  // The public type of `openStore`'s options names the classes of ioredis.
  expect(strays(/from 'ioredis'/, /^redis\//)).toEqual(['store/options.ts'])
  expect(strays(/from '@?hono/, /^(http|rest|admin|cli)\//)).toEqual([])
})

it('lets only schema/zod run zod or read its internals', () => {
  const runsZod = ({ from, to, typesOnly }) =>
    /^zod\b/.test(to) && !typesOnly && !from.startsWith('schema/zod/')
  expect(importsWhere(runsZod)).toEqual([])
  expect(strays(/\b_zod\b|\w\.zod\b/, /^schema\/zod\//)).toEqual([])
})

it('shows the engine only through its interface', () => {
  const inside = (path) => folderOf(path) === 'engine'
  expect(importsWhere(({ from, to }) => !inside(from) && inside(to) && to !== 'engine/engine')).toEqual([
    'store/internals.ts imports engine/create-engine',
  ])
  expect(importsWhere(({ from, to }) => from === 'engine/engine.ts' && inside(to))).toEqual([])
})

it('keeps the stored format and Redis commands out of the folders above the engine', () => {
  expect(strays(/\$meta|\$index|\$receipts|\.referrers|'\(-inf'|itemKey|hashField/, /^engine\//)).toEqual([])
  expect(strays(/\.(evalsha|callBuffer|xadd|xread)\(|connection\.send\b/, /^(engine|redis)\//)).toEqual([])
})

it('keeps the fronts apart, and gives them the store only through the service', () => {
  const isFront = (path) => FRONTS.includes(folderOf(path))
  const crosses = ({ from, to }) => isFront(to) && ![folderOf(from), 'http'].includes(folderOf(to))
  expect(importsWhere((each) => each.local && isFront(each.from) && crosses(each))).toEqual([])
  // The key gateway serves no resource, so no rule of a service applies to it.
  const fronts = imports.filter(({ from }) => isFront(from) && !from.startsWith('admin/keys/'))
  const reaching = fronts.filter(
    ({ to, typesOnly, text }) =>
      /^(store|engine|redis)\//.test(to) &&
      (!typesOnly || /\b(Collection|Reader|Writer|Engine)\b/.test(text)),
  )
  expect(reaching.map(({ from, to }) => `${from} imports ${to}`)).toEqual([])
  expect(strays(/\bwithoutHidden\(/, /^(schema|codec|service)\//)).toEqual([])
})

it('keeps every wait before a retry in the retry policy, and no rule there that nothing uses', () => {
  const below = files.filter(
    (file) => rankOf(file) <= ORDER.indexOf('service') && file !== 'scheduling/retry.ts',
  )
  expect(below.filter((file) => /\bsleep\b|\bbackoff\b/i.test(codeOf(file)))).toEqual([])
  const reasons = [...codeOf('scheduling/retry.ts').matchAll(/^ {2}(\w+): \{/gm)].map(([, name]) => name)
  const others = files
    .filter((file) => file !== 'scheduling/retry.ts')
    .map(codeOf)
    .join()
  expect(reasons.length).toBeGreaterThan(10)
  expect(
    reasons.filter((name) => !others.includes(`'${name}'`) && !others.includes(`POLICY.${name}`)),
  ).toEqual([])
})

it('has no folder of more than twenty files', () => {
  const folders = files.map(dirname)
  expect(
    [...new Set(folders)].filter((folder) => folders.filter((each) => each === folder).length > 20),
  ).toEqual([])
})

// The admin page is a program of its own.
it('exports no name from two files', () => {
  const names = files
    .filter((file) => !file.startsWith('admin/page/'))
    .flatMap((file) => [
      ...new Set(
        [
          ...codeOf(file).matchAll(/^export (?:async )?(?:function\*?|const|class|interface|type) (\w+)/gm),
        ].map(([, name]) => name),
      ),
    ])
  const repeated = names.filter((name, i) => names.indexOf(name) < i)
  expect(repeated).toEqual([])
})
