-- Checks that what index keys hold is vouched for by items. The request's `keys` are names within the
-- resource, `within` is the cursor into the first, and `bitmaps` says whether any index has them: 'ready',
-- 'changing', or absent.
local call = require('lib.call')
local links = require('lib.links')
local meter = require('lib.meter')
local resources = require('lib.resources')

local request, base = call.request, call.base

local SCAN = { set = 'SSCAN', zset = 'ZSCAN', hash = 'HSCAN' }
local REMOVE = { set = 'SREM', zset = 'ZREM', hash = 'HDEL' }

local function item_of(id)
  meter.charge(4 * meter.COMMAND)
  return resources.item(resources.get(), id)
end

local function vouches(id, entry)
  return links.lists(item_of(id).entries, entry), id
end

-- The type of a key, and a test of one member (with its score or value) that also names the item, if any.
local function rule_for(name)
  local letter, suffix = string.match(name, '^([sbrzlu])%d+(.?)')
  if name == 'ids' then
    return 'zset', function(id)
      return item_of(id).exists, id
    end
  elseif name == 'expiry' then
    return 'zset', function(id, score)
      return tonumber(item_of(id).deadline or '') == tonumber(score), id
    end
  elseif name == 'changes' then
    return 'stream'
  elseif name == 'rows' or string.match(name, '^bits:') then
    return 'string'
  elseif string.match(name, '^[fhc]:') then
    return require('lib.audit_files').type_of(name)
  elseif letter == 'u' then
    return 'hash', function(value, id)
      return vouches(id, name .. '\t' .. value)
    end
  elseif letter == 'l' then
    return 'zset', function(member)
      local term, id = string.match(member, '^(.-)\t(.*)$')
      return vouches(id or member, name .. '\t' .. (term or ''))
    end
  elseif letter == 'z' or letter and suffix ~= '' then
    return letter == 'z' and 'zset' or 'set', function(id)
      return vouches(id, name)
    end
  elseif letter then
    return 'zset', function(term)
      meter.charge(meter.COMMAND)
      return redis.call('EXISTS', base .. name .. ':' .. term) == 1
    end
  end
end

-- A bit cannot be traced to its item, but every item's own bits are checked, so it is enough to count.
local function check_bitmap(name, report)
  local entry = string.match(name, '^bits:(.*)$')
  local size = entry and redis.pcall('SCARD', base .. entry) or redis.pcall('ZCARD', base .. 'ids')
  meter.charge(redis.call('STRLEN', base .. name) * meter.BYTE)
  if size == 0 or not request.bitmaps then
    return false
  elseif (entry or request.bitmaps == 'ready') and redis.call('BITCOUNT', base .. name) ~= size then
    report('bitmap', { key = name })
  end
  return true
end

-- Gives the cursor to go on from, if the key is not done.
local function check_key(name, cursor, report)
  local key, wanted, test = base .. name, rule_for(name)
  local found = wanted and redis.call('TYPE', key).ok or 'none'
  local number = string.match(name, '^%a(%d+)') or string.match(name, '^bits:%a(%d+)')
  meter.charge(2 * meter.COMMAND)
  if found == 'none' then
    return nil
  end
  local belongs = found == wanted and (not number or request.states[number])
  if not belongs or found == 'string' and not check_bitmap(name, report) then
    report('stray_key', { key = name })
    if request.repair then
      redis.call('UNLINK', key)
    end
    return nil
  elseif string.match(name, '^f:') then
    return require('lib.audit_files').check_list(name, report)
  elseif not test then
    return nil
  end
  local scan = redis.call(SCAN[found], key, cursor or '0', 'COUNT', 100)
  for i = 1, #scan[2], found == 'set' and 1 or 2 do
    local sound, id = test(scan[2][i], scan[2][i + 1])
    if not sound then
      report('stray', { key = name, id = id })
      if request.repair then
        redis.call(REMOVE[found], key, scan[2][i])
      end
    end
  end
  return scan[1] ~= '0' and scan[1] or nil
end

return function(report)
  local head = { count = 0, within = request.within }
  repeat
    head.within = check_key(request.keys[head.count + 1], head.within, report)
    head.count = head.count + (head.within and 0 or 1)
  until head.count == #request.keys or meter.left() <= 0
  return head
end
