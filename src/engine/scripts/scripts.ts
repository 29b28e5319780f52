/** The engine's Lua scripts. Their number is fixed: whatever varies travels in the request. */

import { type LuaScript, luaScript, type ScriptFlag } from '../../redis/lua.js'

export interface Script {
  readonly code: () => LuaScript
  /** It can change stored data, so without a reply its outcome is unknown. */
  readonly writes: boolean
  /** Running it twice would differ from running it once, so it keeps an idempotency record. */
  readonly recorded: boolean
}

function script(file: string, flag: ScriptFlag, effect?: 'writes' | 'recorded'): Script {
  const recorded = effect === 'recorded'
  return { code: luaScript(file, flag, recorded ? 'lib.receipts' : undefined), writes: !!effect, recorded }
}

export const SCRIPTS = {
  query: script('query', 'no-writes'),
  queryWithTemporaryKeys: script('query', 'allow-oom'),
  scan: script('scan', 'no-writes'),
  read: script('read', 'no-writes'),
  changes: script('changes', 'no-writes'),
  write: script('write', '', 'recorded'),
  remove: script('write', 'allow-oom', 'recorded'),
  clear: script('clear', 'allow-oom', 'recorded'),
  cascade: script('cascade', 'allow-oom', 'recorded'),
  expired: script('expired', 'no-writes'),
  checkVersions: script('write', 'no-writes'),
  healthCheck: script('write', ''),
  audit: script('audit', 'no-writes'),
  repair: script('audit', 'allow-oom', 'writes'),
  listFiles: script('files', 'no-writes'),
  holdFile: script('files', 'allow-oom'),
  changeFile: script('files', 'allow-oom', 'recorded'),
  readCatalogue: script('catalogue', 'no-writes'),
  writeCatalogue: script('catalogue', 'allow-oom', 'writes'),
  capabilities: script('capabilities', 'no-writes'),
}

export type ScriptName = keyof typeof SCRIPTS
