-- SSCAN with a cursor that may outlive the call. Another server, after a failover or a move of the slot,
-- keeps a set in another order, so there the scan starts over: members may then come twice, but none is
-- missed.
--
-- Hosted servers do not let a script ask which server it is on. So a cursor also lists the members that come
-- next, and is used only if they still do. On another server that happens less than once in a million.
local lists = require('lib.lists')

local LISTED = 16
-- With shorter batches, what comes next could be most of the set, in any order.
local SHORTEST_BATCH = 4 * LISTED

-- At least `count` members from a position on, unless the set ends first, and the position after them.
local function read(key, position, count)
  local members = {}
  repeat
    local scan = redis.call('SSCAN', key, position, 'COUNT', count - #members)
    position = scan[1]
    lists.append(members, scan[2])
  until position == '0' or #members >= count
  return members, position
end

-- Writers may have removed some of the listed members, and added others between them.
local function still_next(key, position, listed)
  local coming = {}
  for _, member in ipairs((read(key, position, 2 * LISTED))) do
    coming[member] = true
  end
  local absent = lists.unseen(listed, coming)
  for _, in_set in ipairs(lists.ask('SMISMEMBER', key, absent)) do
    if in_set == 1 then
      return false
    end
  end
  return #absent <= LISTED / 4
end

-- The cursor that this call gave last, which needs no check.
local last_cursor

local function position_of(key, cursor)
  local position, listed = string.match(cursor or '', '^(%d+) (.+)$')
  local valid = position and (cursor == last_cursor or still_next(key, position, cjson.decode(listed)))
  return valid and position or '0'
end

-- Gives some members, and the cursor to go on from, or nil at the end.
return function(key, cursor, count)
  local members, position = read(key, position_of(key, cursor), math.max(count, SHORTEST_BATCH))
  if position == '0' then
    return members
  end
  local coming, beyond = read(key, position, LISTED)
  if beyond == '0' then
    return lists.append(members, coming)
  end
  last_cursor = position .. ' ' .. cjson.encode({ unpack(coming, 1, LISTED) })
  return members, last_cursor
end
