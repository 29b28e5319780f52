import { onTestFinished } from 'vitest'
import { z } from 'zod'
import { defineResource, openStore } from '../../../src/index.js'
import { useRedis } from '../../support/server.js'
import { collect } from '../../support/store.js'
import { configText, createProject } from '../command.js'

/** Definitions are source text, so that the command and the test can both have them. */
export function useProjects() {
  const redis = useRedis()

  async function open(definitions, files = {}, namespace = undefined) {
    const name = namespace ?? (await redis.namespace())
    const text = definitions.map((definition) => `defineResource(${definition})`).join(', ')
    const resources = new Function('defineResource', 'z', `return [${text}]`)(defineResource, z)
    const store = await openStore({ redis: redis.url, namespace: name, resources })
    onTestFinished(() => store.close())
    const project = createProject(
      { 'resources.mjs': configText(name, text), ...files },
      { REDIS_URL: redis.url },
    )
    const run = (words, input = undefined) => project.run(['--config', 'resources.mjs', ...words], { input })
    return {
      ...project,
      ...Object.fromEntries(resources.map((resource) => [resource.name, store.handler(resource.name)])),
      store,
      namespace: name,
      run,
      all: (resource) => collect(store.handler(resource).iterate()),
      /** Imports standard input, and gives the exit status with the JSON summary. */
      async load(resource, input, ...flags) {
        const { status, stdout, stderr } = await run(['import', resource, '-', '--json', ...flags], input)
        return { status, ...JSON.parse(stdout || stderr.trim().split('\n').at(-1)) }
      },
    }
  }

  return { redis, open }
}

export const lines = (rows) => rows.map((row) => `${JSON.stringify(row)}\n`).join('')
