/** A program that prints which files of src/rest/openapi are loaded after each of three steps. */
import { Session } from 'node:inspector'
import { z } from 'zod'

function loaded(): string[] {
  const files: string[] = []
  const session = new Session()
  session.connect()
  // The debugger announces every script that was parsed before it was enabled.
  session.on('Debugger.scriptParsed', ({ params }) =>
    files.push(...(/(?:src|dist)\/rest\/openapi\/([^?]+)\.[jt]s/.exec(params.url)?.slice(1) ?? [])),
  )
  session.post('Debugger.enable')
  session.disconnect()
  return files
}

const { defineResource, openStore } = await import('../../../src/index.js')
const imported = loaded()

const { restRouter } = await import('../../../src/rest/index.js')
const notes = defineResource({ name: 'notes', schema: z.object({ text: z.string() }) })
const store = await openStore({ redis: process.argv[2] ?? '', namespace: 'loading', resources: [notes] })
const app = restRouter(store, { notes: {} }, { openapi: { title: 'Notes', version: '1' } })
await app.request('/notes')
const served = loaded()

await app.request('/openapi.json')
console.log(JSON.stringify([imported, served, loaded()]))
await store.close()
