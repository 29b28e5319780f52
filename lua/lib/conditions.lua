-- Makes conditions (see sources.lua) from the lookups of a plan, and combines them.
local call = require('lib.call')
local lists = require('lib.lists')
local meter = require('lib.meter')
local sources = require('lib.sources')

local conditions = {}

-- The share of all items that a condition is expected to match.
function conditions.share(condition)
  return math.min(1, condition.size / math.max(1, sources.everything().size))
end

function conditions.negate(inner)
  if inner.negated then
    return inner.negated
  end
  local everything = sources.everything()
  local negation = { negated = inner, exact = inner.exact, distinct = true, weight = inner.weight }
  negation.size = math.max(everything.size - inner.size, inner.exact and 0 or everything.size / 10)
  negation.cost = everything.cost + everything.size * inner.weight

  function negation.keep(ids, wanted)
    return inner.keep(ids, not wanted)
  end

  function negation.read(state, n)
    local ids, following = everything.read(state, n)
    return inner.keep(ids, false), following
  end

  return negation
end

local function keep_all(parts, ids, except)
  for i = 1, #parts do
    if #ids == 0 then
      break
    elseif parts[i] ~= except then
      ids = parts[i].keep(ids, true)
    end
  end
  return ids
end

-- Reads from the part that makes the least work, and probes the others, rarest first.
function conditions.all(parts)
  if #parts <= 1 then
    return parts[1] or sources.everything()
  end
  local all = { all = parts, size = sources.everything().size, weight = 0, cost = math.huge }
  local rarest_first, driver = lists.append({}, parts), 1
  table.sort(rarest_first, function(a, b)
    return a.size < b.size
  end)
  for _, part in ipairs(parts) do
    all.size = all.size * conditions.share(part)
    all.weight = all.weight + part.weight
    all.exact = all.exact or part.exact and part.size == 0
  end
  for i, part in ipairs(parts) do
    local cost = part.cost + part.size * (all.weight - part.weight)
    if cost < all.cost then
      all.cost, driver = cost, i
    end
  end
  all.distinct = parts[driver].distinct

  function all.keep(ids, wanted)
    local kept = keep_all(rarest_first, ids)
    return wanted and kept or lists.without(ids, kept)
  end

  function all.read(state, n)
    -- Sizes change between calls; a read stays with the part that it began on.
    local from = state and state.from or driver
    all.distinct = parts[from].distinct
    local ids, inner = parts[from].read(state and state.inner, n)
    return keep_all(rarest_first, ids, parts[from]), inner and { from = from, inner = inner }
  end

  return all
end

local function compile(lookup)
  local op = lookup.op
  if op == 'window' then
    return sources.window(lookup)
  elseif op == 'sets' and #lookup.terms == 1 then
    return sources.set(lookup.index .. ':' .. lookup.terms[1])
  elseif not lookup.of then
    return require('lib.unions')[op](lookup)
  end
  local parts = {}
  for i, part in ipairs(lookup.of) do
    parts[i] = compile(part)
  end
  if op == 'not' then
    return conditions.negate(parts[1])
  end
  return op == 'and' and conditions.all(parts) or require('lib.unions').any(parts, lookup.disjoint)
end

conditions.compile = compile

local compiled = {}

-- The conditions at some positions (from 0) of the request's plan.
function conditions.at(positions)
  local parts = {}
  for i, position in ipairs(positions) do
    compiled[position] = compiled[position] or compile(call.request.plan.lookups[position + 1])
    parts[i] = compiled[position]
  end
  return parts
end

local live

-- What every match must also satisfy, as a list: not to have expired, if any has. `raw` turns that off.
function conditions.live()
  if not live then
    live = {}
    if not call.request.raw and call.has_expired(call.base) then
      local expired = { key = 'expiry', by = 'score', min = '-inf', max = string.format('%d', call.now()) }
      live[1] = conditions.negate(sources.window(expired))
    end
  end
  return live
end

-- The request's whole filter. Sizing it must leave the call enough to make progress with.
function conditions.filter()
  local parts = conditions.at(call.request.plan.filter)
  local filter, unexpired = conditions.all(parts), conditions.live()[1]
  if unexpired then
    -- Items may expire between two calls, so the state of a read must not depend on whether any has.
    local asked = filter
    filter = conditions.all(lists.append(parts, { unexpired }))
    filter.cost, filter.distinct = asked.cost + asked.size * unexpired.weight, false
    function filter.read(state, n)
      local ids, following = asked.read(state, n)
      filter.distinct = asked.distinct
      return unexpired.keep(ids, true), following
    end
  end
  meter.grant(0.75)
  return filter
end

-- Hands the matches to `take` in batches, each id once, until the budget is spent. `extra` is the work that
-- `take` does for an id. Gives the state to go on from, or nil after the last match.
function conditions.drain(condition, state, extra, take)
  local seen, n = {}, meter.batch(meter.READ + condition.weight + extra)
  repeat
    local ids, following = condition.read(state, n)
    take(condition.distinct and ids or lists.unseen(ids, seen))
    state = following
  until not state or meter.left() <= 0
  return state
end

return conditions
