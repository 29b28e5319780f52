import { expect, it } from 'vitest'
import { useRedis } from '../support/server.js'
import { configText, createProject } from './command.js'

const redis = useRedis()
const NOTES = "defineResource({ name: 'notes', schema: z.object({ text: z.string() }) })"
const MODULE = configText('app', NOTES)
const COMMON_JS = `const { defineResource } = require('redis-resources')
const { z } = require('zod')
module.exports = { namespace: 'app', resources: [${NOTES}] }`
const SPLIT = {
  'resources.ts': `import { notes, Space } from './model/notes.js'
    export default { namespace: await Promise.resolve(Space.App as string), resources: [notes] }`,
  'model/notes.ts': MODULE.replace(
    /export default.*/,
    `export enum Space { App = 'app' }\nexport const notes = ${NOTES}`,
  ),
}

const check = (files) => createProject(files, { REDIS_URL: redis.url }).run(['check'])

it.each([
  ['TypeScript', { 'resources.ts': MODULE }],
  ['TypeScript in several files', SPLIT],
  ['a module in a CommonJS project', { 'resources.js': MODULE, 'package.json': '{"type":"commonjs"}' }],
  ['CommonJS', { 'resources.cjs': COMMON_JS }],
  ['a module that leaves a timer', { 'resources.mjs': `${MODULE}\nsetInterval(() => {}, 1000)` }],
])('finds and runs a config in %s', async (_, files) => {
  expect(await check(files)).toEqual({ status: 0, stdout: 'No problems found.\n', stderr: '' })
})

it.each([
  ['export const a = 1', /has no default export; write: export default/],
  [MODULE.replace(/export default.*/, `export default ${NOTES}`), /exports a single resource/],
  [configText('app', ''), /resources: is empty/],
  [configText('app', NOTES, 'bindigns: {}'), /bindigns.*"bindings"/],
  [configText('app', NOTES, "redis: 'redis://x'"), /redis: .*--redis or REDIS_URL/],
  [configText('app', NOTES.replace('name:', "sortable: ['txet'], name:")), /txet.*\(at resources.ts:3\)/],
  ['\nconst a = ;', /syntax error at resources.ts:2/],
  ["import 'not-installed'", /not-installed.*install the package/],
])('says what is wrong with the config %j', { tags: ['slow'] }, async (text, message) => {
  const { status, stderr } = await check({ 'resources.ts': text })
  expect([status, stderr]).toEqual([1, expect.stringMatching(/^error: resources.ts: [^\n]*\n$/)])
  expect(stderr).toMatch(message)
})

it('says where it looked when there is no config', async () => {
  expect(await check({})).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/no resources.ts.*--config/),
  })
})
