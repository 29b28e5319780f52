/** Runs a TypeScript or JavaScript module, whatever kind of project it is in. */
import { readFile } from 'node:fs/promises'
import { createJiti } from 'jiti'
import * as library from '../../index.js'
import { zod } from '../../schema/zod/library.js'
import { compileInThread, stopCompiler } from './compiler.js'

/** Returns the default export, or what a CommonJS module exports. */
export async function evaluateModule(path: string): Promise<unknown> {
  const jiti = createJiti(path, {
    // The cache would hold a copy of the config, perhaps in a directory that others can write to.
    fsCache: false,
    tsconfigPaths: true,
    transform: compileInThread,
    virtualModules: { zod, 'zod/v4': zod, 'redis-resources': library },
  })
  try {
    // JavaScript is compiled too: left to Node, `require('zod')` would load a second copy.
    const how = { filename: path, async: true, forceTranspile: true }
    const exported: unknown = await jiti.evalModule(await readFile(path, 'utf8'), how)
    if (typeof exported !== 'object' || exported === null) return exported
    // jiti's wrapper makes up a `default` where there is none, so only own properties count.
    if (Object.hasOwn(exported, 'default')) return await (exported as { default: unknown }).default
    return Object.hasOwn(exported, '__esModule') || Object.keys(exported).length === 0 ? undefined : exported
  } finally {
    await stopCompiler()
  }
}
