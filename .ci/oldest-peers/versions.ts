// Fails every test file unless both the tests and the installed package get the oldest peers.
import { readFileSync, realpathSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join, resolve } from 'node:path'
import { afterAll, beforeAll, expect } from 'vitest'

const installed = resolve('node_modules/redis-resources/dist/index.js')

/** Hono does not export its package.json, so the folder is taken from the path of the entry point. */
function versionFrom(importer: string, name: string): string {
  const entry = createRequire(importer).resolve(name)
  const folder = `/node_modules/${name}/`
  const manifest = join(entry.slice(0, entry.lastIndexOf(folder)), folder, 'package.json')
  return JSON.parse(readFileSync(manifest, 'utf8')).version
}

function checkVersions(): void {
  expect(realpathSync('src/index.js')).toBe(installed)
  const wanted = String(process.env.OLDEST_PEERS).split(' ')
  const names = wanted.map((peer) => peer.slice(0, peer.lastIndexOf('@')))
  for (const importer of [installed, resolve('test/index.js')])
    expect(names.map((name) => `${name}@${versionFrom(importer, name)}`)).toEqual(wanted)
}

beforeAll(checkVersions)
// A test that starts one of the project's scripts could install other versions on the way.
afterAll(checkVersions)
