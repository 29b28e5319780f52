/** Fetching a server. apt is the real one, and its only source is a directory of packages that the test builds. */
import { execFileSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import {
  chmodSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { afterEach, beforeEach, describe, expect, type MockInstance, test, vi } from 'vitest'
import { cacheDirectory, findBinary } from '../src/local/binary.js'
import { findOnPath, runProgram } from '../src/local/programs.js'
import { parseRelease } from '../src/local/system.js'
import { scratch } from './support/local.js'

const JAMMY = parseRelease('ID=ubuntu\nID_LIKE=debian\nVERSION_ID="22.04"\nUBUNTU_CODENAME=jammy')
const ROCKY = parseRelease('ID=rocky\nID_LIKE="rhel centos fedora"\nVERSION_ID="9.4"')
const OLD = '5:6.0.16-1ubuntu1'
const TOOLS = await findOnPath(['apt-get', 'apt-cache', 'dpkg', 'dpkg-deb', 'tar', 'rm', 'mkdir', 'cp'])

let dir: string
let stderr: MockInstance

function write(path: string, text: string): void {
  mkdirSync(dirname(path), { recursive: true })
  writeFileSync(path, text, { mode: 0o755 })
}

const server = (version: string): string => `#!/bin/sh\necho "Server v=${version} bits=64"\n`
const find = (system = JAMMY) => findBinary(async () => system)
const cached = (name = 'redis-server'): string => join(cacheDirectory(JAMMY), 'usr/bin', name)

async function foundVersion(system = JAMMY): Promise<string | undefined> {
  return /v=(\S+)/.exec(await runProgram(await find(system), ['--version']))?.[1]
}

/** Builds a package, and gives its entry in the repository's index. */
function buildPackage(suite: string, fields: string, fill: (bin: string) => void): string {
  const tree = scratch()
  const control = `${fields}\nArchitecture: all\nMaintainer: test\nDescription: test\n`
  write(join(tree, 'files/DEBIAN/control'), control)
  // dpkg-deb insists on these modes, whatever the umask.
  chmodSync(join(tree, 'files/DEBIAN'), 0o755)
  chmodSync(join(tree, 'files/DEBIAN/control'), 0o644)
  mkdirSync(join(tree, 'files/usr/bin'), { recursive: true })
  fill(join(tree, 'files/usr/bin'))
  execFileSync(
    'dpkg-deb',
    ['--build', '--root-owner-group', '-Znone', join(tree, 'files'), join(tree, 'built.deb')],
    { stdio: 'pipe' },
  )
  const bytes = readFileSync(join(tree, 'built.deb'))
  const hash = createHash('sha256').update(bytes).digest('hex')
  writeFileSync(join(suite, `${hash}.deb`), bytes)
  return `${control}Filename: ${hash}.deb\nSize: ${bytes.length}\nSHA256: ${hash}\n`
}

/** Adds an apt source with the two packages, laid out as Debian's are. Gives its directory. */
function offer(product: 'redis' | 'valkey', version: string, releaseFields = ''): string {
  const suite = join(dir, `${product}-${version.replace(/\W/g, '')}`)
  mkdirSync(suite)
  const binary = `${product}-check-rdb`
  const index = [
    buildPackage(suite, `Package: ${product}-tools\nVersion: ${version}`, (bin) =>
      write(join(bin, binary), server(/\d+\.\d+\.\d+/.exec(version)?.[0] ?? '')),
    ),
    buildPackage(
      suite,
      `Package: ${product}-server\nVersion: ${version}\nDepends: ${product}-tools (= ${version})`,
      (bin) => symlinkSync(binary, join(bin, `${product}-server`)),
    ),
  ].join('\n')
  write(join(suite, 'Packages'), index)
  const hash = createHash('sha256').update(index).digest('hex')
  const date = new Date(0).toUTCString()
  write(join(suite, 'Release'), `${releaseFields}Date: ${date}\nSHA256:\n ${hash} ${index.length} Packages\n`)
  // Unlike `file:`, `copy:` puts a package among the downloads, as a remote source does.
  write(
    join(dir, 'etc/sources.list.d', `${basename(suite)}.list`),
    `deb [trusted=yes] copy:${encodeURI(suite)} ./\n`,
  )
  return suite
}

/** Stands in for micromamba, mamba or conda, which would need the network. */
function installer(
  name: string,
  body = `mkdir -p "$5/bin" && cp "${dir}/conda-server" "$5/bin/redis-server"`,
): void {
  write(join(dir, 'conda-server'), server('8.2.1'))
  write(join(dir, 'bin', name), `#!/bin/sh\necho "$@" > "${dir}/arguments"\n${body}\n`)
}

beforeEach(() => {
  dir = scratch()
  for (const name of ['bin', 'etc/sources.list.d', 'etc/preferences.d', 'etc/apt.conf.d'])
    mkdirSync(join(dir, name), { recursive: true })
  for (const { path } of TOOLS) {
    const link = join(dir, 'bin', basename(path))
    if (!existsSync(link)) symlinkSync(path, link)
  }
  write(join(dir, 'status'), '')
  write(
    join(dir, 'apt.conf'),
    `Dir::Etc "${dir}/etc";\nDir::State "${dir}";\nDir::State::status "${dir}/status";\n`,
  )
  vi.stubEnv('APT_CONFIG', join(dir, 'apt.conf'))
  vi.stubEnv('PATH', join(dir, 'bin'))
  vi.stubEnv('XDG_CACHE_HOME', join(dir, 'cache'))
  vi.stubEnv('REDIS_SERVER', '')
  vi.stubEnv('MAMBA_EXE', '')
  stderr = vi.spyOn(process.stderr, 'write').mockReturnValue(true)
})

afterEach(() => {
  vi.unstubAllEnvs()
  vi.restoreAllMocks()
})

describe.runIf(TOOLS.some(({ path }) => path.endsWith('/apt-get')))('with apt', () => {
  test('the fetch happens once, and says so once, however many ask at the same time or later', async () => {
    offer('redis', '5:7.0.15-1')
    const servers = [...(await Promise.all([find(), find(), find()])), await find()]
    expect(new Set(servers.map(({ path }) => path))).toEqual(new Set([cached()]))
    expect(stderr.mock.calls).toEqual([[expect.stringContaining(`fetching the system's package`)]])
  })

  test('an old package is not downloaded, and the error gives commands for that system', async () => {
    const suite = offer('redis', OLD)
    for (const name of readdirSync(suite)) if (name.endsWith('.deb')) rmSync(join(suite, name))
    await expect(find()).rejects.toMatchObject({
      code: 'unsupported',
      message: expect.stringMatching(
        /\(apt offers only redis-server 6\.0\.16\); install .*redis\.io\/deb jammy main/s,
      ),
    })
    expect(existsSync(cacheDirectory(JAMMY))).toBe(false)
  })

  test.each([
    ["Redis's own repository", 'redis', '6:8.0.1-1rl1~jammy1', '', '8.0.1'],
    ['backports', 'redis', '5:7.0.7-1~bpo11+1', 'NotAutomatic: yes\nButAutomaticUpgrades: yes\n', '7.0.7'],
    ['Valkey', 'valkey', '7.2.8+dfsg1-0ubuntu1', '', '7.2.8'],
  ] as const)('beside an old package, %s is taken', async (_, product, version, releaseFields, taken) => {
    offer('redis', OLD)
    offer(product, version, releaseFields)
    expect(await foundVersion()).toBe(taken)
    expect((await find()).path).toBe(cached(`${product}-server`))
  })

  test("apt's own choice is preferred to a backport, to Valkey and to conda-forge", async () => {
    offer('redis', '5:7.0.15-1')
    offer('redis', '5:8.0.2-1~bpo12+1', 'NotAutomatic: yes\n')
    offer('valkey', '8.1.1-1')
    installer('micromamba')
    expect(await foundVersion()).toBe('7.0.15')
  })

  test('a version that the system forbids is not taken', async () => {
    offer('redis', OLD)
    offer('redis', '6:8.0.1-1')
    write(join(dir, 'etc/preferences'), 'Package: redis-*\nPin: version 6:8*\nPin-Priority: -1\n')
    await expect(find()).rejects.toThrow('apt offers only redis-server 6.0.16')
  })

  test('an old server that is installed is passed over, or named if there is no other', async () => {
    const installed = (name: string): string =>
      `Package: ${name}\nStatus: install ok installed\nArchitecture: all\nVersion: ${OLD}\n\n`
    write(join(dir, 'status'), installed('redis-server') + installed('redis-tools'))
    write(join(dir, 'bin/redis-server'), server('6.0.16'))
    await expect(find()).rejects.toThrow(
      /bin\/redis-server is version 6\.0\.16, which is too old.*deb jammy main/s,
    )
    offer('redis', '6:8.0.1-1')
    expect(await foundVersion()).toBe('8.0.1')
  })

  test.each([
    ['is too old', server('6.0.16')],
    ['no longer runs', '#!/bin/sh\nexit 127\n'],
  ])('a cached copy that %s is replaced', async (_, text) => {
    write(cached(), text)
    offer('redis', '6:8.0.1-1')
    expect(await foundVersion()).toBe('8.0.1')
  })

  test('a broken source is named only if no other has a server', async () => {
    rmSync(offer('valkey', '8.1.1-1'), { recursive: true })
    await expect(find()).rejects.toMatchObject({
      code: 'unavailable',
      message: expect.stringContaining(
        'apt offers no redis-server or valkey-server, and its update failed with "E: ',
      ),
    })
    offer('redis', '5:7.0.15-1')
    expect(await foundVersion()).toBe('7.0.15')
  })

  test("a failed download gives apt's reason, and leaves no partial copy", async () => {
    const suite = offer('redis', '5:7.0.15-1')
    for (const name of readdirSync(suite)) if (name.endsWith('.deb')) write(join(suite, name), 'damaged')
    await expect(find()).rejects.toThrow(/E: .*(fetch|download)/)
    const root = cacheDirectory(JAMMY)
    expect(readdirSync(dirname(root))).toEqual([`${basename(root)}.lock`])
  })

  test('conda-forge is next when the package is old, and its copy is kept', async () => {
    offer('redis', OLD)
    installer('micromamba')
    expect(await foundVersion()).toBe('8.2.1')
    offer('valkey', '8.1.1-1')
    rmSync(join(dir, 'bin/micromamba'))
    expect(await foundVersion()).toBe('8.2.1')
  })
})

describe('without apt', () => {
  test.each(['micromamba', 'mamba', 'conda'])('%s fetches from conda-forge alone', async (name) => {
    installer(name)
    expect(await foundVersion(ROCKY)).toBe('8.2.1')
    expect(readFileSync(join(dir, 'arguments'), 'utf8')).toContain(
      '--override-channels --channel conda-forge redis-server>=7',
    )
    expect(stderr.mock.calls).toEqual([[expect.stringContaining("fetching conda-forge's package")]])
  })

  test('the installer that MAMBA_EXE names need not be on PATH', async () => {
    installer('elsewhere/micromamba')
    vi.stubEnv('MAMBA_EXE', join(dir, 'bin/elsewhere/micromamba'))
    expect(await foundVersion(ROCKY)).toBe('8.2.1')
  })

  test("a failed install gives the installer's reason and the system's command", async () => {
    installer(
      'conda',
      'mkdir -p "$5"; printf "\\nCondaHTTPError: no route to the mirror\\n\\nTry again.\\n" >&2; exit 1',
    )
    await expect(find(ROCKY)).rejects.toThrow(/no route to the mirror.*dnf module install redis:7/)
    expect(readdirSync(dirname(cacheDirectory(ROCKY)))).toHaveLength(1)
  })
})
