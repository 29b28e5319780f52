-- Answers a query: counts the matches, finds a page of them in order, and reads its items.
--
-- Request: { revision, budget, plan, total?, scratch?, and for a page: columns, limit, offset, after?,
--            resume?, force? }. `scratch` allows temporary keys; `force` names a strategy, for tests.
-- Reply:   { examined, total?, ids?, last?, more?, resume?, skip?, strategies? } and the rows of `ids`.
--   total   absent if counting is too much for one call; scan.lua then does it
--   more    a match follows the position `last`
--   resume  the budget ran out: call again with this, and with `skip` as the offset
-- With `tally` it counts the matches by value instead; see tally.lua.
local call = require('lib.call')
local conditions = require('lib.conditions')
local meter = require('lib.meter')
local page = require('lib.page')
local rows = require('lib.rows')
local sort_keys = require('lib.sort_keys')
local walk = require('lib.walk')

local request = call.request

if call.is_stale() then
  return call.STALE
end

local matching = conditions.filter()
if request.tally then
  return call.reply(require('lib.tally')(matching))
end

local head, texts = {}, nil

if request.total then
  head.total = matching.exact and matching.size or require('lib.totals').count(matching)
end
if head.total then
  matching.size, matching.exact, matching.counted = head.total, true, true
end

if request.columns then
  meter.grant(0.25)
  walk.run(matching)

  meter.grant(1)
  texts = rows.read(page.ids, math.min(#page.ids, request.limit))
  local count = #texts
  head.more = count < #page.ids
  if not head.more and page.resume then
    head.resume, head.skip = page.resume, page.skip
  end
  if count > 0 then
    head.ids = { unpack(page.ids, 1, count) }
    head.last = (head.more or head.resume) and sort_keys.position(page.ids[count]) or nil
  end
  head.strategies = page.strategies[1] and page.strategies
end

head.examined = meter.examined
return call.reply(head, texts)
