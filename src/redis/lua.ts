/** Builds a script from the files in lua/. */

import { createHash } from 'node:crypto'
import { LUA_FILES } from './lua.generated.js'

export interface LuaScript {
  readonly source: string
  readonly sha: string
}

/** At `maxmemory` Redis refuses a script with neither flag before it starts. A replica runs only `no-writes`. */
export type ScriptFlag = 'no-writes' | 'allow-oom' | ''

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

/** `wrapper` names a module that runs the file's body as a function. The result is built on first use. */
export function luaScript(file: string, flag: ScriptFlag, wrapper?: string): () => LuaScript {
  let script: LuaScript | undefined
  return () => {
    if (script) return script
    const main = wrapper ? `return require('${wrapper}')(function()\n${sourceOf(file)}end)` : sourceOf(file)
    const source = `#!lua${flag && ` flags=${flag}`}\n${link(main)}`
    script = { source, sha: createHash('sha1').update(source).digest('hex') }
    return script
  }
}
