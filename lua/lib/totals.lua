-- Counts the matches of a condition exactly, by the cheapest method. A method is a cost and a function that
-- gives the count, or nil if the budget ran out.
local conditions = require('lib.conditions')
local lists = require('lib.lists')
local meter = require('lib.meter')
local sources = require('lib.sources')

local totals = {}

-- Below this cost, looking for a better method is more work than it saves.
local CHEAP = 150
-- Rewriting a count as several others multiplies their number, so it is done only this deep and wide.
local MOST_REWRITES, MOST_PARTS = 3, 5
-- More matches than this are quicker to walk to than to sort.
local MOST_KEPT = 3000

local cheapest

local function by_reading(condition)
  return condition.cost, function()
    local ids, count = {}, 0
    local unfinished = conditions.drain(condition, nil, 0, function(batch)
      count = count + #batch
      ids = count <= MOST_KEPT and lists.append(ids, batch) or nil
    end)
    if not unfinished then
      condition.matches = ids
      return count
    end
  end
end

local function by_bitmaps(condition)
  return require('lib.bitmaps').cost(condition), function()
    return require('lib.bitmaps').count(condition)
  end
end

local function by_intersecting_sets(condition)
  local keys, smallest = {}, math.huge
  for i, part in ipairs(condition.all or {}) do
    if not part.set then
      return math.huge
    end
    keys[i], smallest = part.set, math.min(smallest, part.size)
  end
  local cost = smallest * #keys * meter.NATIVE_PROBE
  return #keys > 0 and cost or math.huge, function()
    meter.charge(cost, smallest)
    return redis.call('SINTERCARD', #keys, unpack(keys))
  end
end

-- `terms` is a list of { sign, condition }.
local function by_sum(terms, rewrites)
  local cost, counters = 0, {}
  for i, term in ipairs(terms) do
    local part_cost, counter = cheapest(term[2], rewrites + 1)
    cost, counters[i] = cost + part_cost, counter
  end
  return cost, function()
    local sum = 0
    for i, counter in ipairs(counters) do
      local count = counter()
      if not count then
        return nil
      end
      sum = sum + terms[i][1] * count
    end
    return sum
  end
end

-- The conjunction of `parts` with the one at `position` replaced, or left out.
local function replacing(parts, position, replacement)
  local changed = lists.append({}, parts)
  table.remove(changed, position)
  return conditions.all(lists.append(changed, replacement and (replacement.all or { replacement }) or {}))
end

-- The windows below and above a window of scores. Nil unless its index holds every item.
local function outside_of(spec)
  if spec.by ~= 'score' or not string.match(spec.key, '^z%d+$') then
    return nil
  end
  local function opposite(bound)
    return string.sub(bound, 1, 1) == '(' and string.sub(bound, 2) or '(' .. bound
  end
  return {
    sources.window({ key = spec.key, by = 'score', min = '-inf', max = opposite(spec.min) }),
    sources.window({ key = spec.key, by = 'score', min = opposite(spec.max), max = '+inf' }),
  }
end

-- The count as a sum of other counts, by inclusion and exclusion.
local function rewritten(parts, position)
  local part, terms = parts[position], {}
  local function add(sign, replacement)
    terms[#terms + 1] = { sign, replacing(parts, position, replacement) }
  end
  if part.negated then
    add(1, nil)
    add(-1, part.negated)
  elseif part.any and #part.any <= (part.disjoint and MOST_PARTS or 2) then
    for _, alternative in ipairs(part.any) do
      add(1, alternative)
    end
    if not part.disjoint and #part.any == 2 then
      add(-1, conditions.all(part.any))
    end
  elseif part.spec and #parts > 1 and conditions.share(part) > 0.5 then
    local outside = outside_of(part.spec)
    if outside then
      add(1, nil)
      add(-1, outside[1])
      add(-1, outside[2])
    end
  end
  return terms
end

function cheapest(condition, rewrites)
  if condition.exact then
    return 0, function()
      return condition.size
    end
  end
  local least, best = by_reading(condition)
  local function consider(cost, counter)
    if cost < least then
      least, best = cost, counter
    end
  end
  consider(by_bitmaps(condition))
  consider(by_intersecting_sets(condition))
  local parts = condition.all or { condition }
  if rewrites < MOST_REWRITES and #parts <= MOST_PARTS then
    for position = 1, #parts do
      local terms = least > CHEAP and meter.spent < meter.budget / 4 and rewritten(parts, position) or {}
      if #terms > 0 then
        meter.charge(#terms * #parts * meter.COMMAND)
        consider(by_sum(terms, rewrites))
      end
    end
  end
  return least, best
end

-- The number of matches, or nil when that is too much for one call; and the work that it takes. If it read
-- them and they are few, the condition keeps their ids as `matches`.
function totals.count(condition)
  local cost, counter = cheapest(condition, 0)
  return cost <= math.max(meter.left(), 0) and counter() or nil, cost
end

return totals
