-- Conditions that any of several parts satisfies: `$or`, `$in`, and a range over sets.
local call = require('lib.call')
local lists = require('lib.lists')
local meter = require('lib.meter')
local sources = require('lib.sources')

local unions = {}

-- Parts that are sized one by one. The size of a longer union is scaled up from these.
local MOST_SIZED = 300

-- Reads the parts in turn. `following(name)` names the next part (the first for nil) and `open` makes it.
local function reader(following, open)
  return function(state, n)
    local name, inner = following(nil), nil
    if state then
      name, inner = state.name, state.inner
    end
    local ids, stop = {}, meter.spent + n * meter.READ
    while name do
      local part
      part, inner = open(name).read(inner, n)
      lists.append(ids, part)
      if not inner then
        name = following(name)
      end
      if meter.spent >= stop then
        break
      end
    end
    return ids, name and { name = name, inner = inner }
  end
end

local function numbered(count)
  return function(i)
    i = (i or 0) + 1
    return i <= count and i or nil
  end
end

function unions.any(parts, disjoint)
  if #parts == 1 then
    return parts[1]
  end
  local union = { any = parts, disjoint = disjoint, size = 0, cost = 0, weight = 0 }
  union.exact = disjoint or #parts == 0
  for _, part in ipairs(parts) do
    union.size = union.size + part.size
    union.exact = union.exact and part.exact
    union.cost = union.cost + part.cost
    union.weight = union.weight + part.weight
  end

  function union.keep(ids, wanted)
    local rest = ids
    for i = 1, #parts do
      if #rest == 0 then
        break
      end
      rest = parts[i].keep(rest, false)
    end
    return wanted and lists.without(ids, rest) or rest
  end

  union.read = reader(numbered(#parts), function(i)
    return parts[i]
  end)
  return union
end

-- A union of `count` parts of one index, too many perhaps to size each or to probe each. `keeper()` makes a
-- test whose `weight` does not grow with their number.
local function of_one_index(count, following, make, disjoint, weight, keeper)
  local opened, parts, name = {}, {}, following(nil)
  while name and #parts < MOST_SIZED and (#parts == 0 or meter.spent < meter.budget / 4) do
    opened[name] = make(name)
    parts[#parts + 1] = opened[name]
    name = following(name)
  end
  local union = {}
  for field, value in pairs(unions.any(parts, disjoint)) do
    union[field] = value
  end
  if name then
    local scale = count / #parts
    union = { size = math.max(union.size * scale, 1), cost = union.cost * scale + 2 * count * meter.COMMAND }
  end
  if name or union.weight > weight then
    local keep
    union.weight = weight
    function union.keep(ids, wanted)
      keep = keep or keeper()
      return keep(ids, wanted)
    end
  end
  union.read = reader(following, function(part)
    return opened[part] or make(part)
  end)
  return union
end

local function membership(values, convert)
  local listed = {}
  for i = 1, #values do
    listed[convert(values[i])] = true
  end
  meter.charge(#values * meter.READ)
  return function(value)
    return listed[value]
  end
end

-- The sets of the listed terms.
function unions.sets(lookup)
  local prefix, terms = lookup.index .. ':', lookup.terms
  local function make(i)
    return sources.set(prefix .. terms[i])
  end
  return of_one_index(#terms, numbered(#terms), make, lookup.disjoint, meter.ITEM_PROBE, function()
    return require('lib.item_terms').keeper('\n' .. prefix, membership(terms, tostring))
  end)
end

-- The sets of every term in an interval, found in the index's dictionary of terms.
function unions.span(lookup)
  local prefix, dictionary = lookup.index .. ':', call.base .. lookup.index
  local min, max = '[' .. lookup.from, '(' .. lookup.to
  local function following(term)
    meter.charge(meter.COMMAND)
    return redis.call('ZRANGEBYLEX', dictionary, term and '(' .. term or min, max, 'LIMIT', '0', '1')[1]
  end
  local function make(term)
    return sources.set(prefix .. term)
  end
  local count = redis.call('ZLEXCOUNT', dictionary, min, max)
  return of_one_index(count, following, make, lookup.disjoint, meter.ITEM_PROBE, function()
    if lookup.prefix then
      return require('lib.item_terms').keeper('\n' .. prefix .. lookup.from)
    end
    return require('lib.item_terms').keeper('\n' .. prefix, sources.text_test(min, max))
  end)
end

-- The entries of an ordered index that have one of the listed sort keys.
function unions.points(lookup)
  local points = lookup.points
  local function make(i)
    return sources.group(lookup, points[i])
  end
  return of_one_index(#points, numbered(#points), make, true, sources.key_weight(lookup), function()
    if lookup.by == 'score' then
      return sources.score_keeper(lookup.key, membership(points, tonumber))
    end
    return require('lib.item_terms').keeper('\n' .. lookup.key .. '\t', membership(points, tostring))
  end)
end

-- The items with these ids, of which some may not exist.
function unions.ids(lookup)
  local list = lookup.ids
  local node = { size = #list, weight = meter.READ, cost = #list * meter.SCORE_PROBE }
  local listed

  function node.keep(ids, wanted)
    if not listed then
      listed = {}
      lists.unseen(list, listed)
    end
    local kept = {}
    for i = 1, #ids do
      if (listed[ids[i]] or false) == wanted then
        kept[#kept + 1] = ids[i]
      end
    end
    meter.charge(#ids * meter.READ)
    return kept
  end

  function node.read(done, n)
    done = done or 0
    local ids = { unpack(list, done + 1, math.min(done + n, #list)) }
    return sources.everything().keep(ids, true), done + n < #list and done + n or nil
  end

  return node
end

return unions
