import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest'
import { findBinary } from '../src/local/binary.js'
import { installAdvice, parseRelease, usesApt } from '../src/local/system.js'

let dir: string

beforeEach(() => {
  dir = mkdtempSync(join(tmpdir(), 'local-binary-'))
  vi.stubEnv('REDIS_SERVER', '')
  vi.stubEnv('MAMBA_EXE', '')
})

afterEach(() => {
  vi.unstubAllEnvs()
  vi.restoreAllMocks()
  rmSync(dir, { recursive: true, force: true })
})

function script(name: string, body: string): string {
  const path = join(dir, name)
  writeFileSync(path, `#!/bin/sh\n${body}\n`, { mode: 0o755 })
  return path
}

/** The look-up only ever asks a candidate for its version. */
const candidate = (name: string, version: string): string =>
  script(name, `echo "Server v=${version} bits=64"`)

describe('the look-up', () => {
  test('prefers REDIS_SERVER to PATH', async () => {
    candidate('redis-server', '8.0.0')
    vi.stubEnv('PATH', dir)
    vi.stubEnv('REDIS_SERVER', candidate('mine', '7.0.0'))
    expect(await findBinary()).toEqual({ path: join(dir, 'mine') })
  })

  test.each([
    ['7.2.4', 'redis-server'],
    ['10.0.0', 'redis-server'],
    ['6.2.14', 'valkey-server'],
  ])('with Redis %s and Valkey on PATH takes %s', async (version, taken) => {
    candidate('redis-server', version)
    candidate('valkey-server', '8.1.0')
    vi.stubEnv('PATH', dir)
    expect(await findBinary()).toEqual({ path: join(dir, taken) })
  })

  test.each([
    ['too old', () => candidate('old', '6.2.14'), 'unsupported', 'is version 6.2.14, which is too old'],
    ['another program', () => script('other', 'echo hello'), 'unsupported', 'is not a Redis server'],
    ['missing', () => join(dir, 'missing'), 'unavailable', 'cannot run'],
  ])('refuses a REDIS_SERVER that is %s, rather than look further', async (_, path, code, text) => {
    vi.stubEnv('REDIS_SERVER', path())
    await expect(findBinary()).rejects.toMatchObject({ code, message: expect.stringContaining(text) })
  })

  test('says how to install a server when there is none and none can be fetched', async () => {
    vi.spyOn(process.stderr, 'write').mockReturnValue(true)
    vi.stubEnv('PATH', dir)
    vi.stubEnv('XDG_CACHE_HOME', dir)
    await expect(findBinary()).rejects.toMatchObject({
      code: 'unavailable',
      message: expect.stringMatching(/^no Redis server was found.*; install /),
    })
  })
})

test.each([
  ['VERSION_ID="12"\nID=debian', true, 'apt-get install redis-server'],
  ['ID=linuxmint\nID_LIKE="ubuntu debian"', true, 'apt-get install redis-server'],
  ['ID="rocky"\nID_LIKE="rhel centos fedora"', false, 'dnf install valkey'],
  ['ID=ubuntu\nVERSION_CODENAME=noble\nUBUNTU_CODENAME=noble', true, 'apt-get install redis-server'],
  ['ID=ubuntu\nVERSION_CODENAME=jammy\nUBUNTU_CODENAME=jammy', true, 'redis.io/deb jammy main'],
  ['ID=ubuntu\nVERSION_CODENAME=focal\nUBUNTU_CODENAME=focal', true, 'install micromamba'],
  ['ID=debian\nVERSION_CODENAME=bullseye', true, 'redis.io/deb bullseye main'],
  ['ID=debian\nVERSION_CODENAME=buster', true, 'https://redis.io/downloads'],
  ['ID=pop\nID_LIKE="ubuntu debian"\nUBUNTU_CODENAME=jammy', true, 'redis.io/deb jammy main'],
  ['ID=linuxmint\nID_LIKE=ubuntu\nVERSION_CODENAME=vera\nUBUNTU_CODENAME=jammy', true, 'deb jammy main'],
  [
    'ID=linuxmint\nID_LIKE=debian\nVERSION_CODENAME=elsie\nDEBIAN_CODENAME=bullseye',
    true,
    'deb bullseye main',
  ],
  ['ID="rocky"\nID_LIKE="rhel centos fedora"\nVERSION_ID="8.10"', false, 'enable EPEL'],
  ['ID="rhel"\nID_LIKE="fedora"\nVERSION_ID="9.4"', false, 'dnf module install redis:7'],
  ['ID="ol"\nID_LIKE="fedora"\nVERSION_ID="9.4"', false, 'dnf module install redis:7'],
  ['ID="rhel"\nID_LIKE="centos fedora"\nVERSION_ID="10.0"', false, 'one with: sudo dnf install valkey'],
  ['ID="amzn"\nID_LIKE="fedora"\nVERSION_ID="2023"', false, 'one with: sudo dnf install valkey'],
  ['ID="amzn"\nID_LIKE="centos rhel fedora"\nVERSION_ID="2"', false, 'https://redis.io/downloads'],
  ['ID=darwin', false, 'brew install redis'],
  ['', false, 'https://redis.io/downloads'],
])('the system %j', (release, fetches, advice) => {
  expect(usesApt(parseRelease(release))).toBe(fetches)
  expect(installAdvice(parseRelease(release))).toContain(advice)
})
