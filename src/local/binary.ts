/** Finds a server binary, or fetches a private copy into the user's cache, without root. */

import { mkdir, readdir, rename, rm } from 'node:fs/promises'
import { homedir } from 'node:os'
import { dirname, join, resolve } from 'node:path'
import { hasCode, ResourceError } from '../errors.js'
import { lockFile } from './lock.js'
import { aptSource, condaSource } from './package-sources.js'
import { binaryProblem, errorLine, findOnPath, OLDEST_MAJOR, type Program, SERVER_NAMES } from './programs.js'
import { currentSystem, installAdvice, type System, usesApt } from './system.js'

const OTHER_FETCH_WAIT_MS = 600_000

/** A package manager, which checks what it downloads. */
export interface PackageSource {
  /** What is fetched, as the user is told. */
  name: string
  /** Puts a server into `usr/bin` under `target`. `work` is an empty directory that is removed afterwards. */
  fetch(target: string, work: string): Promise<void>
}

/** One copy per release and processor, since a home directory may be shared between machines. */
export function cacheDirectory(system: System): string {
  const cache = process.env.XDG_CACHE_HOME || join(homedir(), '.cache')
  return resolve(cache, 'redis-resources', `${system.family[0]}-${system.version}-${process.arch}`)
}

/** Returns the server unpacked under `root`, if there is one that runs and is recent enough. */
async function cachedServer(root: string): Promise<Program | undefined> {
  const libraries: string[] = []
  for (const parent of [join(root, 'usr/lib'), join(root, 'lib')]) {
    const names = await readdir(parent).catch((): string[] => [])
    libraries.push(...names.filter((name) => name.includes('-linux-')).map((name) => join(parent, name)))
  }
  const LD_LIBRARY_PATH = [...libraries, process.env.LD_LIBRARY_PATH].filter(Boolean).join(':')
  for (const name of SERVER_NAMES) {
    // A symlink whose name picks the binary's mode, so it must not be resolved.
    const server = { path: join(root, 'usr/bin', name), env: { LD_LIBRARY_PATH } }
    if (!(await binaryProblem(server))) return server
  }
  return undefined
}

/** Replaces `root` in one step, so that no process finds half a copy there. */
async function install(root: string, source: PackageSource): Promise<void> {
  const work = `${root}.partial`
  const target = join(work, 'unpacked')
  await rm(work, { recursive: true, force: true })
  try {
    await mkdir(work)
    await source.fetch(target, work)
    await rm(root, { recursive: true, force: true })
    await rename(target, root)
  } finally {
    await rm(work, { recursive: true, force: true })
  }
}

/** Fetches a server into `root`, unless another process does so first. */
async function fetchServer(root: string, source: PackageSource): Promise<Program> {
  await mkdir(dirname(root), { recursive: true }).catch(() => {
    throw new Error(`cannot create ${dirname(root)}; set XDG_CACHE_HOME to a directory that you can write to`)
  })
  const lock = await lockFile(`${root}.lock`, OTHER_FETCH_WAIT_MS)
  if (!lock) throw new Error('another process began the download and has not finished')
  try {
    const fetchedMeanwhile = await cachedServer(root)
    if (fetchedMeanwhile) return fetchedMeanwhile
    process.stderr.write(
      `redis-resources: no Redis ${OLDEST_MAJOR} on PATH; fetching ${source.name} into ${root}\n`,
    )
    await install(root, source)
    const fetched = await cachedServer(root)
    if (!fetched) throw new Error(`the copy in ${root} does not run`)
    return fetched
  } finally {
    await lock.close()
  }
}

async function namedBinary(path: string): Promise<Program> {
  const binary = { path: resolve(path) }
  const problem = await binaryProblem(binary)
  if (!problem) return binary
  const remedy = `set REDIS_SERVER to the path of Redis ${OLDEST_MAJOR}.0 or later, or of Valkey`
  throw new ResourceError(problem.code, `${problem.message}; ${remedy}`)
}

function noServerError(failures: readonly unknown[], system: System): ResourceError {
  const reasons = failures.length > 0 ? ` (${[...new Set(failures.map(errorLine))].join('; ')})` : ''
  return new ResourceError(
    failures.some((failure) => hasCode(failure, 'unsupported')) ? 'unsupported' : 'unavailable',
    `no Redis server was found that is version ${OLDEST_MAJOR}.0 or later${reasons}; ${installAdvice(system)}`,
  )
}

/** Returns the first of: `REDIS_SERVER`, a recent server on PATH, the cached copy, one from apt, one from conda-forge. */
export async function findBinary(readSystem = currentSystem): Promise<Program> {
  if (process.platform === 'win32') {
    throw new ResourceError('unsupported', 'Redis does not run on Windows; work inside WSL: wsl --install')
  }
  if (process.env.REDIS_SERVER) return namedBinary(process.env.REDIS_SERVER)

  const failures: unknown[] = []
  for (const binary of await findOnPath(SERVER_NAMES)) {
    const problem = await binaryProblem(binary)
    if (!problem) return binary
    failures.push(problem)
  }

  const system = await readSystem()
  const root = cacheDirectory(system)
  const cached = await cachedServer(root)
  if (cached) return cached

  for (const source of [usesApt(system) && aptSource, await condaSource()]) {
    try {
      if (source) return await fetchServer(root, source)
    } catch (error) {
      failures.push(error)
    }
  }
  throw noServerError(failures, system)
}
