/** Identifies the operating system. */

import { readFile } from 'node:fs/promises'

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
