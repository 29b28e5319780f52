-- One operation of the key gateway, on the plain key KEYS[1]. `list` takes no key.
--
-- ARGV[1] is the request: { operation, db?, type?, ranking?, side?, cursor?, elements?, bytes?, hasField? }.
-- Numbers in it that go on to Redis are text. Bytes cannot travel in JSON, so they follow it:
-- the value and the field, or for `list` the pattern and then the beginnings of the keys to leave out.
-- SELECT here lasts only for the script.
--
-- Replies { outcome, type, cursor, elements... }. `outcome` is 'ok', or says why nothing was done.
-- `cursor` is '' after the last page. The elements of a hash are fields and values in turn.

local request = cjson.decode(ARGV[1])
local key, value, field = KEYS[1], ARGV[2], ARGV[3]

if request.db then
  local selected = redis.pcall('SELECT', request.db)
  if selected.err then
    return selected.err:find('out of range') and { 'no_database' } or selected
  end
end

if request.operation == 'list' then
  return require('lib.plain_pages').keys(request, ARGV[2], { unpack(ARGV, 3) })
end

local kind = redis.call('TYPE', key).ok

local function add(to)
  if to == 'string' then
    redis.call('SET', key, value, 'KEEPTTL')
  elseif to == 'list' then
    redis.call(request.side == 'left' and 'LPUSH' or 'RPUSH', key, value)
  elseif to == 'set' then
    redis.call('SADD', key, value)
  elseif to == 'zset' then
    redis.call('ZADD', key, request.ranking or '1', value)
  else
    redis.call('HSET', key, field, value)
  end
  return { 'ok', to }
end

if request.operation == 'create' then
  return kind == 'none' and add(request.type) or { 'exists', kind }
end
if kind == 'none' then
  return { 'missing' }
end
if request.operation == 'delete' then
  redis.call('UNLINK', key)
  return { 'ok', kind }
end

local SERVED = { string = true, list = true, set = true, zset = true, hash = true }
if not SERVED[kind] then
  return { 'unserved_type', kind }
end
if (request.type or kind) ~= kind then
  return { 'other_type', kind }
end

if request.operation == 'read' then
  return require('lib.plain_pages').contents(request, kind, key, request.hasField and field)
end
return kind == 'hash' and not request.hasField and { 'needs_field', kind } or add(kind)
