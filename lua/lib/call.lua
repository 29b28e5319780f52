-- What every script is called with, and how it answers.
--
-- KEYS[1]  the resource's catalogue
-- KEYS[2]  the prefix of the resource's keys. It is never a key itself; declaring it applies the client's
--          key prefix, and makes a Cluster refuse the script while the slot is half moved.
-- ARGV[1]  the request, as JSON. Scores and users' values are strings in it: Lua would round them.
-- ARGV[2]  for a script that writes, its receipt; see receipts.lua
--
-- The reply is one JSON array: an object with the outcome, then the stored text of any rows.
local call = { request = cjson.decode(ARGV[1]), base = KEYS[2] }

local now, due

-- The server's time in milliseconds, which stands still for the call.
function call.now()
  if not now then
    local time = redis.call('TIME')
    now = time[1] * 1000 + math.floor(time[2] / 1000)
  end
  return now
end

-- True if a resource, given by the prefix of its keys, still holds items that have expired. The reply then
-- names it in `due`, and Node reclaims them.
function call.has_expired(base)
  local first = redis.call('ZRANGE', base .. 'expiry', '0', '0', 'WITHSCORES')[2]
  if first and tonumber(first) <= call.now() then
    due = due or {}
    due[#due + 1] = string.match(base, '([^:]+):$')
    return true
  end
  return false
end

function call.reply(head, rows)
  head.due = due
  if not rows or #rows == 0 then
    return '[' .. cjson.encode(head) .. ']'
  end
  rows[1] = '[' .. cjson.encode(head) .. ',' .. rows[1]
  rows[#rows] = rows[#rows] .. ']'
  -- The white space lets storage/decoding.ts parse a long reply a few rows at a time.
  return table.concat(rows, '\t,\n')
end

-- True when the request was made from indices that have since changed. Without a revision, it expects
-- no catalogue.
function call.is_stale()
  return redis.call('HGET', KEYS[1], 'revision') ~= (call.request.revision or false)
end

call.STALE = '[{"stale":true}]'

return call
