/** Runs a TypeScript or JavaScript module, whatever kind of project it is in. */
import { createJiti } from 'jiti'
import * as zod from 'zod'
import * as library from '../../index.js'

/** Gives the default export. */
export async function evaluate(path: string): Promise<unknown> {
  const jiti = createJiti(path, {
    // The cache would hold a copy of the config, perhaps in a directory that others can write to.
    fsCache: false,
    tsconfigPaths: true,
    virtualModules: { zod, 'zod/v4': zod, 'redis-resources': library },
  })
  return jiti.import(path, { default: true })
}
