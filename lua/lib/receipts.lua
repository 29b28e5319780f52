-- Makes a script apply once, however often its request is sent. ARGV[2] is its receipt:
--
--   client slot serial latest life again
--
-- A client has one hash with a field per slot, and gives a slot to one request at a time. The field keeps
-- the serial and the reply of the last request that wrote. It lives `life` milliseconds, and no request runs
-- after the time `latest`, which is well within that. With `again`, an earlier copy may still be on its way,
-- so a refusal is kept too: that copy must not succeed afterwards.
local call = require('lib.call')
local resources = require('lib.resources')

local RECEIPT = '^(%w+) (%d+) (%d+) (%d+) (%d+) (%d)$'

return function(script)
  local client, slot, serial, latest, life, again = string.match(ARGV[2], RECEIPT)
  local key = resources.root .. '$receipts:' .. client
  local kept = redis.call('HGET', key, slot) or '0 '
  local space = string.find(kept, ' ', 1, true)
  local kept_serial = tonumber(string.sub(kept, 1, space - 1))
  if kept_serial == tonumber(serial) then
    -- A write of this connection's own, for a WAIT that may follow.
    redis.call('PEXPIRE', key, life)
    return string.sub(kept, space + 1)
  elseif kept_serial > tonumber(serial) or call.now() > tonumber(latest) then
    return call.reply({ late = true, time = call.now() })
  end
  local reply = script()
  if call.wrote or again == '1' then
    redis.call('HSET', key, slot, serial .. ' ' .. reply)
    redis.call('PEXPIRE', key, life)
  end
  return reply
end
