-- The resources of the store that a write reaches, with what their catalogues say about writing.
local call = require('lib.call')

local root, own = string.match(call.base, '^(.*:)([^:]+):$')

-- `root` begins every key of the store.
local resources = { root = root }

local META = '^%[([%d-]+),([%d-]+),"(.*)",?(%d*)%]$'

local loaded = {}

local function decode(field)
  return field and field ~= '' and cjson.decode(field) or false
end

-- Gives { name, base, revision, referrers, feed, files, turn, items }; by default the request's resource.
function resources.get(name)
  name = name or own
  local resource = loaded[name]
  if not resource then
    local base = root .. name .. ':'
    local fields = redis.call('HMGET', base .. 'catalogue', 'revision', 'referrers', 'feed', 'files', 'turn')
    resource = {
      name = name,
      base = base,
      revision = fields[1],
      referrers = decode(fields[2]),
      feed = decode(fields[3]),
      files = decode(fields[4]),
      turn = fields[5],
      items = {},
    }
    loaded[name] = resource
  end
  return resource
end

-- The stored state of an item: { resource, id, key, exists, created, updated, etag, deadline, expired, row,
-- entries }. `exists` is true of an expired item too. `mistyped` is true if its key is not a hash.
function resources.item(resource, id)
  local item = resource.items[id]
  if item then
    return item
  end
  local key = resource.base .. 'i:' .. id
  item = { resource = resource, id = id, key = key, row = '', entries = '', write = false }
  resource.items[id] = item
  if redis.call('EXISTS', key) == 1 then
    local stored = redis.pcall('HMGET', key, '$meta', '$index')
    local created, updated, etag, deadline = string.match(stored[1] or '', META)
    item.exists, item.mistyped = true, stored.err
    item.created, item.updated, item.etag = created, updated, etag
    item.deadline = deadline ~= '' and deadline or nil
    item.expired = item.deadline and tonumber(item.deadline) <= call.now()
    item.row, item.entries = string.match(stored[2] or '', '^(%d*)(.*)$')
  end
  return item
end

return resources
