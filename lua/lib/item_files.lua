-- The files of one item. docs/stored-format.md describes the keys.
--
-- A version of a file is a stream that only grows, so a reader of it can never meet another's bytes. One that
-- is not the item's current version has a Redis TTL, which the uploads and downloads that hold it renew. So
-- the server itself clears away what a dead process leaves.
local call = require('lib.call')

local item_files = {}

function item_files.open(base, id)
  local list, holds = base .. 'f:' .. id, base .. 'h:' .. id
  local files = { list = list, holds = holds }

  function files.bytes(version)
    return base .. 'c:' .. version .. ':' .. id
  end

  function files.current(name)
    local record = redis.call('HGET', list, name)
    return record and cjson.decode(record).version, record
  end

  -- The holds that have not lapsed, each { version, upload }: the file's name, or '' for a reader.
  function files.held()
    local held = redis.call('ZRANGEBYSCORE', holds, string.format('(%d', call.now()), '+inf')
    for i, hold in ipairs(held) do
      local version, upload = string.match(hold, '^(%w+) %w+ (.*)$')
      held[i] = { version = version, upload = upload }
    end
    return held
  end

  -- Lets go of a version that is not current: at once, unless somebody holds it.
  function files.retire(version, lease)
    for _, hold in ipairs(files.held()) do
      if hold.version == version then
        redis.call('PEXPIRE', files.bytes(version), lease)
        return
      end
    end
    redis.call('UNLINK', files.bytes(version))
  end

  return files
end

-- Removes all that an item has, uploads under way included. It cannot fail, so it may follow other writes.
function item_files.drop(item)
  local files = item_files.open(item.resource.base, item.id)
  if redis.call('EXISTS', files.list, files.holds) == 0 then
    return
  end
  for _, record in ipairs(redis.pcall('HVALS', files.list)) do
    redis.call('UNLINK', files.bytes(string.match(record, '"version":"(%w+)"') or ''))
  end
  for _, hold in ipairs(redis.pcall('ZRANGE', files.holds, '0', '-1')) do
    redis.call('UNLINK', files.bytes(string.match(hold, '^%w*')))
  end
  redis.call('UNLINK', files.list, files.holds)
end

return item_files
