// @module-tag slow
import { expect, it } from 'vitest'
import { useRedis } from '../support/server.js'
import { configText, createProject } from './command.js'

const redis = useRedis()

it('refuses a --filter value that its field cannot hold, unless an item has it', async () => {
  const namespace = await redis.namespace()
  const config = (roles: string) =>
    configText(
      namespace,
      `defineResource({ name: 'users', schema: z.object({ role: z.enum(${roles}) }), filterable: ['role'] })`,
    )
  const project = createProject(
    { 'resources.ts': config('["admin", "guest"]'), 'users.csv': 'id,role\na,admin\nb,guest\n' },
    { REDIS_URL: redis.url },
  )
  await project.run(['import', 'users', 'users.csv'])
  project.write('resources.ts', config('["admin"]'))
  const without = (role: string) => project.run(['export', 'users', '--filter', `{role:{$ne:"${role}"}}`])
  expect(await without('admn')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('did you mean "admin"'),
  })
  expect(JSON.parse((await without('guest')).stdout)).toMatchObject({ id: 'a' })
})
