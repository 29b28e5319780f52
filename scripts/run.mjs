// Runs a TypeScript program with `redis-resources` pointing at src/. It does so in this process, so that
// signals reach the program itself.
import './setup.mjs'
import { resolve } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import embed from './embed.mjs'

await embed()

const { register } = await import('tsx/esm/api')
register({ tsconfig: fileURLToPath(new URL('tsconfig.json', import.meta.url)) })

const program = resolve(process.argv[2])
process.argv.splice(1, 2, program)
await import(pathToFileURL(program).href)
