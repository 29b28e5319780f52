-- Checks the keys of files for audit_keys.lua.
local call = require('lib.call')
local item_files = require('lib.item_files')
local meter = require('lib.meter')

local audit_files = {}

local function versions(files)
  local records, named = redis.pcall('HGETALL', files.list), {}
  for i = 1, #records, 2 do
    named[string.match(records[i + 1], '"version":"(%w+)"') or ''] = records[i]
  end
  meter.charge((1 + #records) * meter.COMMAND)
  return named
end

-- The type that a key should have. For one that nothing calls for, a type that no key has.
function audit_files.type_of(name)
  local letter, id = string.match(name, '^(%a):(.*)$')
  if letter == 'h' then
    return 'zset'
  elseif letter == 'f' then
    return redis.call('EXISTS', call.base .. 'i:' .. id) == 1 and 'hash' or 'unwanted'
  end
  local version, owner = string.match(id, '^(%w+):(.*)$')
  local wanted = redis.call('PTTL', call.base .. name) >= 0
    or version and versions(item_files.open(call.base, owner))[version]
  return wanted and 'stream' or 'unwanted'
end

function audit_files.check_list(name, report)
  local id = string.sub(name, 3)
  local files = item_files.open(call.base, id)
  for version, file in pairs(versions(files)) do
    if redis.call('TYPE', files.bytes(version)).ok ~= 'stream' then
      report('invalid', { id = id, other = 'has lost the bytes of its file "' .. file .. '"' })
    end
  end
end

return audit_files
