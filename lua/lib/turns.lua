-- Lets a writer that keeps losing the race for an item have it alone for a moment. A resource has one turn at
-- a time, in its catalogue: when it ends, its holder's token, and the item's id. Nothing else rests on it, so
-- a turn that is lost or ignored costs only a retry.
local call = require('lib.call')

local turns = {}

local TURN = '^(%d+) (%w+) (.*)$'
-- In milliseconds: for how long nobody gets a turn after one has lapsed, so that those who waited get in.
local GAP = 20

local function set(resource, text)
  resource.turn = text
  if text then
    redis.call('HSET', resource.base .. 'catalogue', 'turn', text)
  else
    redis.call('HDEL', resource.base .. 'catalogue', 'turn')
  end
end

-- True if a write must wait for another's turn.
function turns.hold_up(item, write)
  local ends, token, id = string.match(item.resource.turn, TURN)
  local left = tonumber(ends) - call.now()
  if left < -GAP then
    set(item.resource, false)
  end
  return id == item.id and left >= 0 and not (write.turn and write.turn.token == token)
end

-- Takes a turn for a write that has lost again, and ends it for one that has won.
function turns.settle(item, turn, refused)
  local standing = item.resource.turn
  if not standing and (refused == 'changed' or refused == 'earlier') then
    set(item.resource, string.format('%d %s ', call.now() + turn.length, turn.token) .. item.id)
  elseif standing and not refused and select(2, string.match(standing, TURN)) == turn.token then
    set(item.resource, false)
  end
end

return turns
