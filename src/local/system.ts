/** Identifies the operating system, and says how to install a recent server on it. */

import { readFile } from 'node:fs/promises'
import { OLDEST_MAJOR } from './programs.js'

export interface System {
  /** Its own name first, then those of the systems that it derives from. */
  family: readonly string[]
  version: string
  /** Of the Ubuntu or Debian release that it is, or is built on: `jammy` for Mint 21. */
  codename: string
}

/** Reads the text of /etc/os-release. */
export function parseRelease(text: string): System {
  const field = (name: string): string => new RegExp(`^${name}=["']?([\\w. -]*)`, 'm').exec(text)?.[1] ?? ''
  return {
    family: `${field('ID')} ${field('ID_LIKE')}`.trim().split(/ +/),
    version: field('VERSION_ID'),
    codename: field('UBUNTU_CODENAME') || field('DEBIAN_CODENAME') || field('VERSION_CODENAME'),
  }
}

export async function currentSystem(): Promise<System> {
  return parseRelease(await readFile('/etc/os-release', 'utf8').catch(() => `ID=${process.platform}`))
}

export function usesApt(system: System): boolean {
  return system.family.includes('debian') || system.family.includes('ubuntu')
}

/** The commands here and below follow their makers' manuals. */
const INSTALL_COMMANDS: ReadonlyMap<string, string> = new Map([
  ['darwin', 'brew install redis'],
  ['debian', 'sudo apt-get install redis-server'],
  ['ubuntu', 'sudo apt-get install redis-server'],
  ['fedora', 'sudo dnf install valkey'],
  ['alpine', 'sudo apk add redis'],
  ['arch', 'sudo pacman -S valkey'],
  ['suse', 'sudo zypper install redis'],
  ['freebsd', 'sudo pkg install redis'],
])

/** Ubuntu 22.04 and Debian 11. Their own package is too old, and Redis's repository has a newer one. */
const IN_REDIS_REPOSITORY = ['jammy', 'bullseye']
/** Ubuntu 18.04 and 20.04 and Debian 10. Their own package is too old, and Redis no longer builds for them. */
const WITHOUT_PACKAGE = ['bionic', 'focal', 'buster']
const RED_HAT_FAMILY = ['rhel', 'centos', 'ol']

const WITH_MICROMAMBA = `install micromamba, which needs no root, and try again in a new shell:
  "$SHELL" <(curl -L https://micro.mamba.pm/install.sh)`
const FROM_ELSEWHERE = `install Redis ${OLDEST_MAJOR}.0 or later from https://redis.io/downloads, or ${WITH_MICROMAMBA}`

/** Redis's manual asks `lsb_release` for the codename, but on Mint that gives one that the repository lacks. */
function fromRedisRepository(codename: string): string {
  const keyring = '/usr/share/keyrings/redis-archive-keyring.gpg'
  const steps = [
    'sudo apt-get update',
    'sudo apt-get install curl gpg',
    `curl -fsSL https://packages.redis.io/keys/deb | sudo gpg --dearmor --yes -o ${keyring}`,
    `sudo chmod 644 ${keyring}`,
    `echo "deb [signed-by=${keyring}] https://packages.redis.io/deb ${codename} main" | sudo tee /etc/apt/sources.list.d/redis.list`,
    'sudo apt-get update',
    'sudo apt-get install redis',
  ]
  return `install one from Redis's own apt repository with:\n  ${steps.join(' &&\n  ')}\nor ${WITH_MICROMAMBA}`
}

/** Returns what to tell a user who has no server. */
export function installAdvice(system: System): string {
  if (usesApt(system)) {
    if (IN_REDIS_REPOSITORY.includes(system.codename)) return fromRedisRepository(system.codename)
    if (WITHOUT_PACKAGE.includes(system.codename)) return FROM_ELSEWHERE
  }
  if (system.family.some((name) => RED_HAT_FAMILY.includes(name))) {
    const major = Number.parseInt(system.version, 10)
    if (major < 8) return FROM_ELSEWHERE
    if (major === 8)
      return 'enable EPEL (https://fedoraproject.org/wiki/EPEL), then install one with: sudo dnf install valkey'
    if (major === 9) return 'install one with: sudo dnf module install redis:7'
  }
  const command = system.family.map((name) => INSTALL_COMMANDS.get(name)).find(Boolean)
  return command ? `install one with: ${command}` : FROM_ELSEWHERE
}
