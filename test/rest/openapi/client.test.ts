// @module-tag slow
import { execFile } from 'node:child_process'
import { once } from 'node:events'
import { copyFileSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { promisify } from 'node:util'
import { getRequestListener } from '@hono/node-server'
import { generateTypes } from 'client-generator'
import { expect, onTestFinished, test } from 'vitest'
import { useRedis } from '../../support/server.js'
import { blogOf } from './apps.js'

const redis = useRedis()

test('a generated client type-checks, and drives the blog', async () => {
  const app = await blogOf(redis.url)
  const server = createServer(getRequestListener(app.fetch, { overrideGlobalObjects: false })).listen(
    0,
    '127.0.0.1',
  )
  onTestFinished(() => void server.close())
  await once(server, 'listening')
  const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`

  const cwd = mkdtempSync(join(tmpdir(), 'client-'))
  onTestFinished(() => rmSync(cwd, { recursive: true, force: true }))
  symlinkSync(resolve('node_modules'), join(cwd, 'node_modules'))
  copyFileSync('test/rest/openapi/blog-client.ts', join(cwd, 'client.ts'))
  writeFileSync(join(cwd, 'package.json'), '{ "type": "module" }')
  writeFileSync(
    join(cwd, 'blog-api.ts'),
    await generateTypes(await (await fetch(`${origin}/openapi.json`)).json()),
  )

  const run = (program: string, ...args: string[]): Promise<string> =>
    promisify(execFile)(program, args, { cwd }).then(
      ({ stdout }) => stdout,
      (error) => expect.unreachable(`${error.stdout}${error.stderr}`),
    )
  await run(
    resolve('node_modules/.bin/tsc'),
    '--strict',
    '--module',
    'nodenext',
    '--types',
    'node',
    'client.ts',
  )
  expect(JSON.parse(await run(process.execPath, 'client.js', origin))).toEqual({
    adults: ['Carmen Ruiz', 'Ada Brandt'],
    total: '3',
    chosen: ['ada', 'bao'],
    author: 'ada',
    patched: { title: 'Generated', body: 'Merged.' },
    published: ['Bees in winter', 'Generated', 'Hello, world', 'Night trains'],
    comments: ['First.'],
    stale: 'etag_mismatch',
    invalid: ['email'],
    deleted: 204,
  })
})
