-- What every script is called with, and how it answers.
--
-- KEYS[1]  the resource's catalogue
-- KEYS[2]  the prefix of the resource's keys. It is never a key itself; declaring it applies the client's
--          key prefix, and makes a Cluster refuse the script while the slot is half moved.
-- ARGV[1]  the request, as JSON. Scores and users' values are strings in it: Lua would round them.
-- ARGV[2]  for a script that writes, its receipt; see receipts.lua. Otherwise empty or absent.
-- ARGV[3]  only if the server refuses TIME in scripts: the client's reading of the time
--
-- The reply is one JSON array: an object with the outcome, then the stored text of any rows.
local call = { request = cjson.decode(ARGV[1]), base = KEYS[2] }

local FAR_FUTURE = '100000000000000'

local now, due

local function read_clock()
  if not ARGV[3] then
    local time = redis.call('TIME')
    return time[1] * 1000 + math.floor(time[2] / 1000)
  elseif ARGV[2] == '' then
    return tonumber(ARGV[3])
  end
  -- A write cannot trust the client's clock, which could be wrong and delete items early, and which cannot
  -- tell that a request has arrived late. The time that a key has left to live gives the server's.
  local key = call.base .. '$clock'
  redis.call('SET', key, '', 'PXAT', FAR_FUTURE)
  call.time = FAR_FUTURE - redis.call('PTTL', key)
  redis.call('DEL', key)
  return call.time
end

-- The time in milliseconds, which stands still for the call.
function call.now()
  now = now or read_clock()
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

-- With `time`, Node corrects its own reading of the server's clock.
function call.reply(head, rows)
  head.due, head.time = due, head.time or call.time
  if not rows or #rows == 0 then
    return '[' .. cjson.encode(head) .. ']'
  end
  rows[1] = '[' .. cjson.encode(head) .. ',' .. rows[1]
  rows[#rows] = rows[#rows] .. ']'
  -- The white space lets src/engine/scripts/messages.ts parse a long reply a few rows at a time.
  return table.concat(rows, '\t,\n')
end

-- True when the request was made from indices that have since changed. Without a revision, it expects
-- no catalogue.
function call.is_stale()
  return redis.call('HGET', KEYS[1], 'revision') ~= (call.request.revision or false)
end

call.STALE = '[{"stale":true}]'

return call
