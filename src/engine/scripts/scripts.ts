/** The Lua scripts. Their number is fixed: whatever varies travels in the request. */
import { createHash } from 'node:crypto'
import { LUA_FILES } from '../../redis/lua.generated.js'

export interface Script {
  readonly source: string
  readonly sha: string
  /** It can change stored data, so without a reply its outcome is unknown. */
  readonly writes: boolean
  /** Running it twice would differ from running it once, so it takes a receipt. */
  readonly once: boolean
}

/** At `maxmemory` Redis refuses a script without one of these flags before it starts. */
const SCRIPTS = {
  query: { file: 'query', flags: 'no-writes', writes: false },
  scratchQuery: { file: 'query', flags: 'allow-oom', writes: false },
  scan: { file: 'scan', flags: 'no-writes', writes: false },
  read: { file: 'read', flags: 'no-writes', writes: false },
  changes: { file: 'changes', flags: 'no-writes', writes: false },
  write: { file: 'write', flags: '', writes: true, once: true },
  remove: { file: 'write', flags: 'allow-oom', writes: true, once: true },
  clear: { file: 'clear', flags: 'allow-oom', writes: true, once: true },
  cascade: { file: 'cascade', flags: 'allow-oom', writes: true, once: true },
  expired: { file: 'expired', flags: 'no-writes', writes: false },
  witness: { file: 'write', flags: 'no-writes', writes: false },
  probe: { file: 'write', flags: '', writes: false },
  audit: { file: 'audit', flags: 'no-writes', writes: false },
  repair: { file: 'audit', flags: 'allow-oom', writes: true },
  listFiles: { file: 'files', flags: 'no-writes', writes: false },
  holdFile: { file: 'files', flags: 'allow-oom', writes: false },
  changeFile: { file: 'files', flags: 'allow-oom', writes: true, once: true },
  readPlainKey: { file: 'plain_keys', flags: 'no-writes', writes: false },
  writePlainKey: { file: 'plain_keys', flags: '', writes: true },
  removePlainKey: { file: 'plain_keys', flags: 'allow-oom', writes: true },
  readCatalogue: { file: 'catalogue', flags: 'no-writes', writes: false },
  writeCatalogue: { file: 'catalogue', flags: 'allow-oom', writes: true },
  capabilities: { file: 'capabilities', flags: 'no-writes', writes: false },
} as const

export type ScriptName = keyof typeof SCRIPTS

const REQUIRE = /require\('(lib\.\w+)'\)/g

function sourceOf(file: string): string {
  const source = LUA_FILES[`${file}.lua`]
  if (source === undefined) throw new Error(`lua/${file}.lua is not part of this build`)
  return source
}

/**
 * Redis has no `require`, so a script brings its own, with every module that it names. A module's body runs
 * anew in each call that requires it, which is why seldom needed ones are required where they are used.
 */
function link(main: string): string {
  const modules = new Map<string, string>([['', main]])
  for (const text of modules.values()) {
    for (const [, name = ''] of text.matchAll(REQUIRE)) {
      if (!modules.has(name)) modules.set(name, sourceOf(name.replace('.', '/')))
    }
  }
  modules.delete('')
  const branches = [...modules].map(
    ([name, text]) => `elseif name == '${name}' then module = (function()\n${text}end)()`,
  )
  return `local modules = {}
local function require(name)
local module = modules[name]
if module then return module
${branches.join('\n')}
end
modules[name] = module
return module
end
${main}`
}

const loaded = new Map<ScriptName, Script>()

export function scriptOf(name: ScriptName): Script {
  let script = loaded.get(name)
  if (!script) {
    const {
      file,
      flags,
      writes,
      once = false,
    }: { file: string; flags: string; writes: boolean; once?: boolean } = SCRIPTS[name]
    const main = once ? `return require('lib.receipts')(function()\n${sourceOf(file)}end)` : sourceOf(file)
    const source = `#!lua${flags && ` flags=${flags}`}\n${link(main)}`
    script = { source, sha: createHash('sha1').update(source).digest('hex'), writes, once }
    loaded.set(name, script)
  }
  return script
}
