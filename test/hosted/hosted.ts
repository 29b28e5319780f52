import { expect, onTestFinished } from 'vitest'
import { z } from 'zod'
import { defineResource, openStore } from '../../src/index.js'
import { startHosted } from '../support/providers.js'

/** A restricted server for the length of a test. `deny` replaces the default user's ACL. */
export async function hostedServer(restrictions = {}) {
  const server = await startHosted(restrictions)
  onTestFinished(server.stop)
  const deny = (...rules) => server.admin.acl('SETUSER', 'default', '+@all', 'allkeys', ...rules)
  return { ...server, deny }
}

/** Matches a message that has this word. */
export const naming = (name) => expect.stringMatching(new RegExp(`\\b${name}\\b`, 'i'))

export const NOTES = defineResource({
  name: 'notes',
  schema: z.object({ text: z.string().default(''), reads: z.int().default(0) }),
  filterable: ['text'],
})

export async function openNotes(redis, options = {}) {
  const store = await openStore({ redis, namespace: 'app', resources: [NOTES], timeout: 60_000, ...options })
  onTestFinished(() => store.close())
  return store.handler('notes')
}

/** What Upstash replies when its quota stops a script. */
export const IN_A_SCRIPT = 'ERR DB capacity quota exceeded script: 1f0c, on @user_script:9.'
