/** Fetches Redis from conda-forge. */

import { join } from 'node:path'
import type { PackageSource } from './cache.js'
import { errorLine, findOnPath, runProgram } from './programs.js'
import { OLDEST_MAJOR } from './version.js'

/** These programs name the cause first, and end with general advice. */
function condaErrorLine(error: unknown): string {
  const { stderr = '' } = error as { stderr?: string }
  return /^.*error.*$/im.exec(stderr)?.[0].trim() ?? errorLine(error)
}

/** Returns undefined if micromamba, mamba and conda are all missing. */
export async function condaSource(): Promise<PackageSource | undefined> {
  // micromamba's shell setup sets this variable, and does not add to PATH.
  const path = (await findOnPath(['micromamba', 'mamba', 'conda']))[0]?.path ?? process.env.MAMBA_EXE
  if (!path) return undefined
  return {
    name: "conda-forge's package",
    // Moving the environment does no harm: the server finds its libraries relative to itself.
    async fetch(target) {
      await runProgram({ path }, [
        ...['create', '--yes', '--quiet', '--prefix', join(target, 'usr')],
        ...['--override-channels', '--channel', 'conda-forge', `redis-server>=${OLDEST_MAJOR}`],
      ]).catch((error: unknown) => {
        throw new Error(`${path} failed with "${condaErrorLine(error)}"`)
      })
    },
  }
}
