-- Counts the matches for each value of an index, in the order of the values. The request's `tally` is
-- { key, by?, disjoint?, after?, spent }: an ordered index, or without `by` the dictionary of some sets; the
-- last value done; and the work of the calls before.
--
-- Gives { examined, spent, keys?, counts?, pending?, after?, declined? }
--   keys      the terms or scores that have matches, with a count for each
--   pending   { key, lookup }: one more, which is too much for a call; the caller counts it
--   after     more values may follow: call again with this
--   declined  reading the matches would be less work than going through the values
local call = require('lib.call')
local conditions = require('lib.conditions')
local lists = require('lib.lists')
local meter = require('lib.meter')
local ranks = require('lib.ranks')
local totals = require('lib.totals')

local request = call.request
local index = request.tally

-- The work of handing one item to Node, and the least for one value.
local ITEM_COST, VALUE_COST = 8, 4 * meter.COMMAND
-- The terms that stand for no value. They make one group, which comes first, under the first of them.
local NOTHING = { '!', '!missing', '!empty', '!none', '~' }

-- Entries of an ordered index, or values of sets.
local size = redis.call('ZCARD', call.base .. index.key)

local function next_key(after)
  if index.by then
    local rank = after and ranks.below(index, after, nil, true) or 0
    return rank < size and ranks.entry(index, rank) or nil
  elseif not after then
    return NOTHING[1]
  end
  meter.charge(meter.COMMAND)
  local min = after == NOTHING[1] and '["' or '(' .. after
  return redis.call('ZRANGEBYLEX', call.base .. index.key, min, '(~', 'LIMIT', '0', '1')[1]
end

-- The lookup for the items that have a value. Nil if there are none.
local function lookup_of(key)
  if index.by then
    return { op = 'points', key = index.key, by = index.by, points = { key } }
  end
  local terms = { key }
  if key == NOTHING[1] then
    terms = {}
    for i, listed in ipairs(redis.call('ZMSCORE', call.base .. index.key, unpack(NOTHING))) do
      terms[#terms + 1] = listed and NOTHING[i] or nil
    end
  end
  return terms[1] and { op = 'sets', index = index.key, terms = terms, disjoint = index.disjoint }
end

return function(matching)
  local head, keys, counts = {}, {}, {}
  local parts = lists.append(conditions.at(request.plan.filter), conditions.live())
  -- The values get as much work as reading would take, so a wrong choice costs at most twice the right one.
  local allowed = request.force and math.huge or matching.cost + matching.size * ITEM_COST + meter.budget / 20
  local spent = index.spent - meter.spent
  local least = index.by and 0 or size * VALUE_COST
  local key, first = next_key(index.after), true
  while key do
    if math.max(least, spent + meter.spent) > allowed then
      return { examined = meter.examined, declined = true }
    end
    local lookup, count, cost = lookup_of(key), 0, 0
    if lookup then
      count, cost = totals.count(conditions.all(lists.append({ conditions.compile(lookup) }, parts)))
    end
    if not count then
      -- A value that had to share the call gets one to itself before it is called too much.
      if first then
        head.pending, head.after, spent = { key = key, lookup = lookup }, key, spent + cost
        least = spent
      end
      head.declined = least > allowed or nil
      break
    elseif count > 0 then
      keys[#keys + 1], counts[#counts + 1] = key, count
    end
    local following = next_key(key)
    head.after, key, first = following and key, following, false
    if meter.left() <= 0 then
      break
    end
  end
  head.examined, head.spent = meter.examined, spent + meter.spent
  head.keys, head.counts = keys[1] and keys, counts[1] and counts
  return head
end
