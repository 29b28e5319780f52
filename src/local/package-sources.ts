/** Fetches a server with apt, or from conda-forge. */

import { mkdir, readdir, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { ResourceError } from '../errors.js'
import type { PackageSource } from './binary.js'
import { errorLine, findOnPath, isRecent, OLDEST_MAJOR, runProgram, SERVER_NAMES } from './programs.js'

// The system's hooks tidy the system's own directories, which a private download must leave alone.
const APT_CONFIG = `
#clear APT::Update::Pre-Invoke;
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
APT::Update::Error-Mode "any";
APT::Install-Recommends "false";
Acquire::Languages "none";
Acquire::Retries "2";
Debug::NoLocking "true";
`

type Apt = (program: 'apt-get' | 'apt-cache', ...args: string[]) => Promise<string>

interface AptPackage {
  name: string
  /** As apt writes it: `5:7.0.15-1`. */
  version: string
  /** The server's own: `7.0.15`. */
  release: string
}

async function privateApt(work: string, archives: string): Promise<Apt> {
  const [lists, config] = [join(work, 'lists'), join(work, 'apt.conf')]
  for (const dir of [lists, archives]) await mkdir(join(dir, 'partial'), { recursive: true })
  await writeFile(config, APT_CONFIG)
  const places = [`Dir::State::Lists=${lists}`, `Dir::Cache=${work}`, `Dir::Cache::Archives=${archives}`]
  const options = ['-qq', '-c', config, ...places.flatMap((place) => ['-o', place])]
  // The output is read for its English labels.
  return (path, ...args) => runProgram({ path, env: { LC_ALL: 'C' } }, [...options, ...args])
}

/** Returns the version that apt would install, then the others, such as backports. A negative priority forbids one. */
async function availableVersions(apt: Apt, name: string): Promise<AptPackage[]> {
  const policy = await apt('apt-cache', 'policy', name)
  const versions = policy.matchAll(/^ +Candidate: (\d\S*)$|^[ *]{5}(\d\S*) \d+\b/gm)
  return [...versions].map(([, candidate, other]) => {
    const version = candidate ?? other ?? ''
    return { name, version, release: version.replace(/^\d+:|[-+~].*/g, '') }
  })
}

async function choosePackage(apt: Apt): Promise<AptPackage> {
  // One broken third-party source fails the update, though the lists that matter may have arrived.
  const updateFailure = await apt('apt-get', 'update').then(() => undefined, errorLine)
  const available: AptPackage[] = []
  for (const name of SERVER_NAMES) available.push(...(await availableVersions(apt, name)))
  const recent = available.find(({ release }) => isRecent(release))
  if (recent) return recent
  const [old] = available
  const offered = old ? `only ${old.name} ${old.release}` : `no ${SERVER_NAMES.join(' or ')}`
  const cause = updateFailure ? `, and its update failed with "${updateFailure}"` : ''
  throw new ResourceError(old ? 'unsupported' : 'unavailable', `apt offers ${offered}${cause}`)
}

/** apt keeps its lists in a scratch directory here, so it needs no root. */
export const aptSource: PackageSource = {
  name: "the system's package",
  /** Unpacks the package, and whichever of its dependencies the system lacks. */
  async fetch(target, work) {
    const archives = join(work, 'archives')
    const apt = await privateApt(work, archives)
    const { name, version } = await choosePackage(apt)
    // The server's package holds only a symlink to the binary, which is in redis-tools or valkey-tools.
    const packages = [name, name.replace('-server', '-tools')].map((each) => `${each}=${version}`)
    await apt('apt-get', 'install', '--download-only', '--reinstall', ...packages)
    for (const file of await readdir(archives)) {
      if (file.endsWith('.deb')) await runProgram({ path: 'dpkg-deb' }, ['-x', join(archives, file), target])
    }
  },
}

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
