// @module-tag slow
import { expect, it } from 'vitest'
import { useRedis } from '../support/server.js'
import { configText, createProject } from './command.js'

const redis = useRedis()

async function projectOf() {
  const config = configText(
    await redis.namespace(),
    "defineResource({ name: 'notes', schema: z.object({}) })",
  )
  return createProject({ 'resources.ts': config }, { REDIS_URL: redis.url })
}

it.each<[string[], Record<string, string>]>([
  [['--token', ''], {}],
  [['--token', ' \t'], {}],
  [[], { REDIS_RESOURCES_TOKEN: '' }],
])('refuses the empty token of %j %j', async (args, env) => {
  const { status, stderr } = await (await projectOf()).run(['serve', '--port', '0', ...args], { env })
  expect([status, stderr]).toEqual([2, expect.stringContaining('the token is empty')])
})

it('says that a token leaves the API open, and tells a browser where the token goes', async () => {
  const { output } = (await projectOf()).start(['serve', '--port', '0', '--token', 'sesame'])
  await expect.poll(() => output.stdout).toContain('Admin page')
  await expect.poll(() => output.stderr).toContain('the REST API is still open')
  const admin = /http\S+\/admin/.exec(output.stdout)?.[0] as string
  const page = await fetch(admin, { headers: { Accept: 'text/html' } })
  expect(await page.text()).toMatch(/<html.*the token \(--token or REDIS_RESOURCES_TOKEN\) as password/s)
})
