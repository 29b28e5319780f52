import { existsSync, readdirSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { generateTypes } from 'client-generator'
import { expect, it } from 'vitest'
import { blogOf } from '../rest/openapi/apps.js'
import { ROOT, read } from '../support/checkout.js'
import { typeCheck } from '../support/compiler.js'
import { useRedis } from '../support/server.js'

const redis = useRedis()
const filesIn = (folder, extension) =>
  readdirSync(join(ROOT, folder), { recursive: true })
    .filter((path) => path.endsWith(extension))
    .map((path) => join(folder, path))

const PAGES = ['README.md', ...filesIn('docs', '.md')]

/** The page with all but its TypeScript blanked, so that the compiler's line numbers are the page's. */
function codeOf(page) {
  let inside = false
  const lines = read(page).split('\n')
  return lines
    .map((line) => {
      if (line.startsWith('```')) inside = line === '```ts'
      return inside && !line.startsWith('```') ? line : ''
    })
    .join('\n')
}

function examplesIn(source) {
  const examples = [...read(source).matchAll(/@example\n(.*?)\*\//gs)]
  return examples.map(([, text], i) => [`${source}.${i}`, text.replace(/^ *\*/gm, '')])
}

function linksIn(page) {
  return [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)].map(([, path, anchor]) => ({
    page,
    target: path ? join(dirname(page), path) : page,
    anchor,
  }))
}

function anchorsOf(page) {
  const headings = [...read(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) => heading.toLowerCase())
  return headings.map((heading) => heading.replace(/[^\w -]/g, '').replaceAll(' ', '-'))
}

it("compiles the code of the manual, and the examples in the source's comments", async () => {
  const pieces = [...PAGES.map((page) => [page, codeOf(page)]), ...filesIn('src', '.ts').flatMap(examplesIn)]
  const modules = Object.fromEntries(pieces.map(([name, code]) => [`${name.replaceAll('/', '_')}.ts`, code]))
  // The one error shows that the names of the context have their types.
  const wrong = 'handler.find({ sort: "email" })'
  const api = await generateTypes(await (await (await blogOf(redis.url)).request('/openapi.json')).json())
  const context = read('test/manual/context.ts')
  const printed = typeCheck({ ...modules, 'api.ts': api, 'context.ts': context, 'wrong.ts': wrong })
  expect(printed.split('\n').filter((line) => /^\S/.test(line))).toEqual([expect.stringMatching(/^wrong.ts/)])
})

it('has no link to a missing file or heading', () => {
  const isBroken = ({ target, anchor }) =>
    !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor))
  expect(PAGES.flatMap(linksIn).filter(isBroken)).toEqual([])
})

it('lists every page in the README', () => {
  const listed = linksIn('README.md').map(({ target }) => target)
  expect(PAGES.filter((page) => !listed.includes(page))).toEqual(['README.md'])
})
