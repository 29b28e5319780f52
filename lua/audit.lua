-- Compares items and indices. Each finding is made from one moment, so writers cause no false alarm.
--
-- Request: { revision, budget, repair?, states, ... }. `states` has the state of each index, by its number.
--   cursor, namespace, base
--                 lists more of the namespace's keys on this server, those of partitions too. `base` is
--                 KEYS[2] without the client's key prefix.   Reply: { keys?, cursor }
--   hashes        reads these items as they are stored       Reply: { hashes }, for the first of them
--   items         see audit_items.lua                        Reply: { count, findings?, changed? }
--   keys, within  see audit_keys.lua                         Reply: { count, findings?, within? }
-- `count` says how many of the items or keys are done. A finding is { kind, id?, key?, index?, other? }.
local call = require('lib.call')
local meter = require('lib.meter')

local request = call.request

if call.is_stale() then
  return call.STALE
end

if request.cursor then
  local prefix = string.sub(call.base, 1, #call.base - #request.base)
  local pattern = string.gsub(prefix, '[%[%]*?\\]', '\\%0') .. '{' .. request.namespace .. '[}/]*'
  local scan = redis.call('SCAN', request.cursor, 'MATCH', pattern, 'COUNT', 2000)
  for i, key in ipairs(scan[2]) do
    scan[2][i] = string.sub(key, #prefix + 1)
  end
  return call.reply({ cursor = scan[1], keys = scan[2][1] and scan[2] })
elseif request.hashes then
  local hashes = {}
  for i, id in ipairs(request.hashes) do
    local hash = redis.pcall('HGETALL', call.base .. 'i:' .. id)
    hashes[i] = not hash.err and (hash[1] and hash or true)
    for _, text in ipairs(hash) do
      meter.charge(1 + 3 * #text * meter.BYTE)
    end
    if meter.left() <= 0 then
      break
    end
  end
  return call.reply({ hashes = hashes })
end

local findings = {}
local function report(kind, details)
  details.kind = kind
  findings[#findings + 1] = details
end

local audit = request.items and require('lib.audit_items') or require('lib.audit_keys')
local head = audit(report)
head.findings = findings[1] and findings
return call.reply(head)
