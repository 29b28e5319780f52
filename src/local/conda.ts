import { join } from 'node:path'
import type { Source } from './cache.js'
import { onPath, reasonOf, run } from './programs.js'
import { OLDEST_MAJOR } from './version.js'

/** These programs name the cause first, and end with general advice. */
function causeOf(error: unknown): string {
  const { stderr = '' } = error as { stderr?: string }
  return /^.*error.*$/im.exec(stderr)?.[0].trim() ?? reasonOf(error)
}

/** conda-forge's Redis, if a program that can install it is at hand. */
export async function condaSource(): Promise<Source | undefined> {
  // micromamba's shell setup sets this variable, and does not add to PATH.
  const path = (await onPath(['micromamba', 'mamba', 'conda']))[0]?.path ?? process.env.MAMBA_EXE
  if (!path) return undefined
  return {
    name: "conda-forge's package",
    // Moving the environment does no harm: the server finds its libraries relative to itself.
    async fetch(target) {
      await run({ path }, [
        ...['create', '--yes', '--quiet', '--prefix', join(target, 'usr')],
        ...['--override-channels', '--channel', 'conda-forge', `redis-server>=${OLDEST_MAJOR}`],
      ]).catch((error: unknown) => {
        throw new Error(`${path} failed with "${causeOf(error)}"`)
      })
    },
  }
}
