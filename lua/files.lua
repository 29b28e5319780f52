-- Everything about a file but moving its bytes, which plain XADD and XRANGE do.
--
-- Request: { step, id, witnesses?, ... }. A witness is { resource, id, etag }, and must still be so.
--   list     { follow? }                     Reply: { records?, upload? }: names and their records, in one
--                                            list; the newest upload of the file that `follow` names
--   begin    { version, hold, lease, contentType }
--   hold     { version, hold, lease }        takes or renews a hold on a version
--   release  { version, hold, lease, abort? }
--   commit   { version, hold, lease, name, record, size, chunks, previous? }   Reply: { replaced }
--   remove   { lease, name, previous? }
-- `previous` is the version that must be the current one, or '' for none.
-- Reply: the above, or { refused }: `missing` (the item), `absent` (the file), `gone` (the version) or
-- `changed` (a witness, or `previous`).
local call = require('lib.call')
local resources = require('lib.resources')

local request = call.request
local files = require('lib.item_files').open(call.base, request.id)
local bytes = request.version and files.bytes(request.version)
-- Above any position in a file, so that a read from anywhere finds it.
local LAST_ENTRY = '9007199254740992-1'
local GONE = { refused = 'gone' }

local function objection()
  for _, witness in ipairs(request.witnesses or {}) do
    local seen = resources.item(resources.get(witness.resource), witness.id)
    if seen.etag ~= witness.etag or seen.expired then
      return 'changed'
    end
  end
  local item = resources.item(resources.get(), request.id)
  call.has_expired(call.base)
  if not item.exists or item.expired then
    return 'missing'
  end
  return request.previous and request.previous ~= (files.current(request.name) or '') and 'changed'
end

local function hold()
  redis.call('ZREMRANGEBYSCORE', files.holds, '-inf', string.format('%d', call.now()))
  redis.call('ZADD', files.holds, string.format('%d', call.now() + request.lease), request.hold)
  redis.call('PEXPIRE', files.holds, request.lease)
  -- The current version has no TTL, and must not get one.
  redis.call('PEXPIRE', bytes, request.lease, 'XX')
  return {}
end

local steps = {}

function steps.list()
  local records, newest = redis.call('HGETALL', files.list), nil
  for _, held in ipairs(request.follow and files.held() or {}) do
    if held.upload == request.follow and (not newest or require('lib.bytes').less(newest, held.version)) then
      newest = held.version
    end
  end
  local opening = newest and redis.call('XRANGE', files.bytes(newest), '-', '+', 'COUNT', '1')[1]
  local upload = opening and { version = newest, contentType = opening[2][2] }
  return { records = records[1] and records, upload = upload }
end

function steps.begin()
  if redis.call('EXISTS', bytes) == 0 then
    redis.call('XADD', bytes, '0-1', 'type', request.contentType)
    redis.call('PEXPIRE', bytes, request.lease)
  end
  return hold()
end

function steps.hold()
  return redis.call('EXISTS', bytes) == 1 and hold() or GONE
end

function steps.release()
  redis.call('ZREM', files.holds, request.hold)
  if redis.call('PTTL', bytes) < 0 then
    return {}
  elseif request.abort then
    redis.call('UNLINK', bytes)
  else
    files.retire(request.version, request.lease)
  end
  return {}
end

function steps.commit()
  -- A failover can lose a chunk that was acknowledged.
  if redis.call('XLEN', bytes) ~= request.chunks + 1 then
    return GONE
  end
  local former = files.current(request.name)
  redis.call('ZREM', files.holds, request.hold)
  redis.call('XADD', bytes, LAST_ENTRY, 'size', request.size)
  redis.call('PERSIST', bytes)
  redis.call('HSET', files.list, request.name, request.record)
  if former then
    files.retire(former, request.lease)
  end
  call.wrote = true
  return { replaced = former ~= false }
end

function steps.remove()
  local version = files.current(request.name)
  if not version then
    return { refused = 'absent' }
  end
  redis.call('HDEL', files.list, request.name)
  redis.call('UNLINK', files.bytes(version))
  call.wrote = true
  return {}
end

local refused = request.step ~= 'hold' and request.step ~= 'release' and objection()
return call.reply(refused and { refused = refused } or steps[request.step]())
