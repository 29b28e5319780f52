-- Writes items and their index entries, in one resource or several, all or none.
--
-- Request: { revision, budget, writes, ... }
--   others      the revisions of other resources that are written, by name
--   lenient     leaves out, instead of failing on, writes to items that have changed or gone, and those
--               beyond the budget
--   raw         expired items count as present
--   proving     every reference is checked, not only new ones
--   reclaiming  the deletions are of expired items, and apply to no other
--   progress    text to keep in the catalogue, for an index build to go on from
--   columns     the first item's row, as it was, is wanted in the reply; a long one is refused as `changed`
-- A write is { id, resource?, ... }:
--   fresh       the item must not exist; otherwise it must
--   match       the ETag that it must have
--   witness     nothing more: the item is only checked
--   remove      deletes it; with `alone`, whatever refers to it
--   set, unset  hash fields and their values, in one list; hash fields to remove
--   whole       removes every other field
--   anew        it stands for a deletion and an insertion, so the item's files go
--   most        the bytes that the item may grow to
--   etag, updated, created   the new system fields; without `etag` only the entries change
--   ttl         milliseconds to its new deadline, or 0 for none; by default the deadline stands
--   deadline    the same as a time
--   backdated   `updated` may be below the stored one, as when a backup is restored
--   entries     its index entries, each after a newline, and `scores`, one for each scored entry
--   only        the numbers of the indices that `entries` speaks for, as keys; by default all
--   targets     what those entries refer to, each { entry, resource, id }
--   emptying    the deletions, each [resource, id], for whose sake it takes references out
--   turn        { token, length }: if it loses the race again, it takes a turn of so many milliseconds
--
-- Reply: { refused, resource?, id?, ... } with nothing written, or { skipped?, stalled? } and any row.
local call = require('lib.call')
local changes = require('lib.changes')
local resources = require('lib.resources')

local request = call.request

-- The reply is kept with the receipt, which must stay small.
local LONGEST_ROW = 4096
-- As `entriesPerItem` in src/limits.ts.
local MOST_ENTRIES = 10000

-- True if setting these fields would grow the item beyond `most` bytes. The store's own fields do not count.
local function outgrows(item, write)
  local size, replaced, growth = 0, { ['$meta'] = true, ['$index'] = true }, 0
  for i = 1, #write.set, 2 do
    local field, length = write.set[i], #write.set[i + 1]
    replaced[field], size = true, size + #field + length
    growth = growth + length - redis.call('HSTRLEN', item.key, field)
  end
  if growth <= 0 then
    return false
  end
  require('lib.lists').unseen(write.unset or {}, replaced)
  for _, field in ipairs(redis.call('HKEYS', item.key)) do
    size = size + (replaced[field] and 0 or #field + redis.call('HSTRLEN', item.key, field))
  end
  return size > write.most
end

-- True if the item gains entries beyond the limit. Node counts only those of the indices that it writes.
local function is_crowded(item)
  return #item.entries > math.max(#item.former, MOST_ENTRIES)
    and select(2, string.gsub(item.entries, '\n', '')) > MOST_ENTRIES
end

local function objection(item, write)
  if request.reclaiming and write.remove then
    return not item.expired and 'changed'
  elseif write.fresh and item.expired then
    return not write.witness and 'due'
  elseif write.fresh then
    return item.exists and 'exists'
  elseif not item.exists or item.expired and not request.raw then
    return 'missing'
  elseif write.match and write.match ~= item.etag then
    return 'changed'
  elseif write.most and outgrows(item, write) then
    return 'large'
  end
  local stamped = write.etag and item.updated and not write.backdated
  return stamped and tonumber(item.updated) > tonumber(write.updated) and 'earlier'
end

local own = resources.get()
if own.revision ~= request.revision then
  return call.STALE
end
call.has_expired(own.base)
for name, revision in pairs(request.others or {}) do
  if resources.get(name).revision ~= revision then
    return call.STALE
  end
  call.has_expired(resources.get(name).base)
end

local skipped, spent, linked = {}, 0, false
for _, write in ipairs(request.writes) do
  local item = resources.item(resources.get(write.resource), write.id)
  if item.mistyped then
    return call.reply({ refused = 'damaged', key = item.key })
  end
  if item.resource.turn and not write.witness and require('lib.turns').hold_up(item, write) then
    return call.reply({ refused = 'turn' })
  end
  local refused = objection(item, write)
    or (request.lenient or write.emptying) and spent > request.budget and 'long'
  if write.turn then
    require('lib.turns').settle(item, write.turn, refused)
  end
  if refused and (not request.lenient or write.emptying and request.writes[1].remove) then
    return call.reply(changes.refusal(refused, item))
  elseif refused then
    skipped[#skipped + 1] = write.id
    if request.reclaiming then
      changes.file_deadline(item)
    end
  elseif not write.witness then
    if write.remove then
      item.alone, spent = write.alone, spent + changes.remove(item)
    else
      spent = spent + changes.save(item, write)
      if write.only and not write.emptying and is_crowded(item) then
        return call.reply(changes.refusal('crowded', item))
      end
    end
    linked = linked or item.resource.referrers or string.find(item.entries, '\nr', 1, true)
  end
end

local texts = request.columns and require('lib.rows').read({ request.writes[1].id }, 1)
if texts and #texts[1] > LONGEST_ROW then
  return call.reply({ refused = 'changed' })
end

local refusal, stalled
if linked then
  refusal, stalled = require('lib.references').check()
end
refusal = refusal or changes.check()
if refusal then
  return call.reply(refusal)
end
changes.commit()
if request.progress then
  redis.call('HSET', KEYS[1], 'progress', request.progress)
end

return call.reply({ skipped = skipped[1] and skipped, stalled = stalled or nil }, texts)
