-- Deletes the matches of a filter, or as many as one call may. It is for resources that nothing refers to.
--
-- Request: { revision, budget, plan, state? }
-- Reply:   { deleted, more?, state? }, or { refused, key }. With `more`, call again with `state`.
local call = require('lib.call')
local changes = require('lib.changes')
local conditions = require('lib.conditions')
local lists = require('lib.lists')
local meter = require('lib.meter')
local resources = require('lib.resources')

-- Roughly the work of deleting one item.
local DELETION = 40

if call.is_stale() then
  return call.STALE
end

local matching = conditions.filter()
-- `place` is where reading goes on. `pending` is the rest of a batch that was cut short: reading that batch
-- again would not do, since a set's cursor is void once the members that follow it are gone.
local state = call.request.state or {}
local place, pending = state.place, state.pending
local seen, deleted, more = {}, 0, true
while more and meter.left() > 0 do
  local ids
  if pending then
    ids, pending = matching.keep(pending, true), nil
  else
    ids, place = matching.read(place, meter.batch(matching.weight + DELETION))
  end
  for i, id in ipairs(lists.unseen(ids, seen)) do
    if i > 1 and meter.left() <= 0 then
      pending = pending or {}
      pending[#pending + 1] = id
    else
      local item = resources.item(resources.get(), id)
      meter.charge(changes.remove(item))
      deleted = deleted + (item.exists and 1 or 0)
    end
  end
  more = place ~= nil or pending ~= nil
end

local refusal = changes.check()
if refusal then
  return call.reply(refusal)
end
changes.commit()
return call.reply({ deleted = deleted, more = more, state = { place = place, pending = pending } })
