import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor'
import { expect, it, onTestFinished } from 'vitest'
import { createProject } from '../cli/command.js'
import { ROOT } from '../support/checkout.js'
import { scratchFolder, tsc } from '../support/compiler.js'

const { exports } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'))

/** The package's declarations, and a file that exports each entry point as a namespace. */
function declarationsIn(dir) {
  expect(tsc(ROOT, '--emitDeclarationOnly', '--outDir', join(dir, 'dist'))).toBe('')
  const lines = Object.entries(exports).flatMap(([path, { default: file }]) =>
    file ? `export * as ${path.slice(2) || 'root'} from '${file}'` : [],
  )
  writeFileSync(join(dir, 'package.json'), '{ "name": "redis-resources", "type": "module" }')
  writeFileSync(join(dir, 'all.d.ts'), lines.join('\n'))
  return join(dir, 'all.d.ts')
}

// The extractor has TypeScript 5 inside, so this also shows that the declarations compile there.
it('has the names and types of its snapshot', async () => {
  const { dir, remove } = scratchFolder()
  onTestFinished(remove)
  const entry = declarationsIn(dir)
  const compilerOptions = { strict: true, target: 'es2023', module: 'nodenext', types: ['node'] }
  const config = ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: join(dir, 'package.json'),
    configObject: {
      projectFolder: dir,
      mainEntryPointFilePath: entry,
      compiler: { overrideTsconfig: { compilerOptions, files: [entry] } },
      apiReport: {
        enabled: true,
        reportFileName: 'all',
        reportFolder: dir,
        reportTempFolder: dir,
        includeForgottenExports: true,
      },
      newlineKind: 'lf',
    },
  })
  const errors = []
  const messageCallback = (message) => {
    if (message.category === 'Compiler') errors.push(message.formatMessageWithLocation(dir))
    message.handled = true
  }
  Extractor.invoke(config, { localBuild: true, messageCallback })
  expect(errors).toEqual([])
  const [, code] = /```ts\n(.*)```/s.exec(readFileSync(join(dir, 'all.api.md'), 'utf8'))
  await expect(`${code.replace(/^ *\/\/.*\n/gm, '').trim()}\n`).toMatchFileSnapshot('api/types.txt')
})

it('has the verbs and flags of its snapshot in the command', async () => {
  const { run } = createProject({})
  const helpOf = async (...words) => (await run([...words, '--help'])).stdout
  const verbs = (await helpOf()).match(/(?<=^ {2})[a-z]+(?= \[options\])/gm)
  const helps = await Promise.all(verbs.map((verb) => helpOf(verb)))
  const lines = helps.flatMap((help) => help.match(/^Usage: .*|^ {2}-.*?(?= {2}|$)/gm))
  await expect(`${lines.join('\n')}\n`).toMatchFileSnapshot('api/command.txt')
})
