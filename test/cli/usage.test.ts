import { expect, test } from 'vitest'
import { configText, createProject } from './command.js'

test('runs a verb', async () => {
  const project = createProject({
    'resources.ts': configText('a', "defineResource({ name: 'a', schema: z.object({}) })"),
  })
  expect(await project.run(['check'])).toEqual({ status: 0, stdout: 'No problems found.\n', stderr: '' })
})
