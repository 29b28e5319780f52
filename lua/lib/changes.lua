-- Changes items (see resources.lua) together with their index entries: stage each, `check`, then `commit`.
local call = require('lib.call')
local index_entries = require('lib.index_entries')
local lists = require('lib.lists')
local resources = require('lib.resources')
local staging = require('lib.staging')

local byte, gmatch, match = string.byte, string.gmatch, string.match
local COUNTED, SCORED = index_entries.COUNTED, index_entries.SCORED
local NONE = {}
-- The work of deleting an item and each of its entries, and of copying it to the feed, in the meter's units.
local ITEM_COST, ENTRY_COST, FEED_COST, BYTE_COST = 8, 5, 15, 0.004

local staged = {}
-- The changes to bitmaps, three values each: the item, the entry and the bit.
local bits = {}

local changes = { staged = staged }

local function note_bit(item, entry, bit)
  local length = #bits
  bits[length + 1] = item
  bits[length + 2] = entry
  bits[length + 3] = bit
end

local function remove_entry(item, entry)
  index_entries.remove(item, entry)
  if byte(entry) == COUNTED and item.row ~= '' then
    note_bit(item, entry, '0')
  end
end

local function stage(item)
  staged[#staged + 1] = item
  staging.damaged = item.mistyped and item.key or staging.damaged
  if item.resource.feed then
    staging.expect(item.resource.base .. 'changes', 'stream')
  end
end

-- Splits the item's entries: a set of those that a write speaks for, and the text of the others.
local function split_entries(item, only)
  local replaced, kept = {}, {}
  for entry in gmatch(item.entries, '[^\n]+') do
    if not only or only[match(entry, '%d+')] then
      replaced[entry] = true
    else
      kept[#kept + 1] = '\n' .. entry
    end
  end
  return replaced, table.concat(kept)
end

-- Stages the item's entry among the deadlines.
function changes.file_deadline(item)
  if item.deadline then
    staging.add('ZADD', item.resource.base .. 'expiry', 'zset', item.deadline, item.id)
  else
    staging.add('ZREM', item.resource.base .. 'expiry', 'zset', item.id)
  end
end

-- Keeps the item as it is for the feed, if there is one. Gives the cost.
local function remember(item)
  if not item.resource.feed or not item.exists or item.mistyped then
    return 0
  end
  local cost = FEED_COST
  item.last = require('lib.feed').snapshot(item)
  for _, text in pairs(item.last) do
    cost = cost + 1 + 3 * #text * BYTE_COST
  end
  return cost
end

-- Stages a write, which write.lua describes. Gives the cost that its own length does not show.
function changes.save(item, write)
  local old, kept, scored = NONE, '', 0
  if item.exists then
    old, kept = split_entries(item, write.only)
  else
    staging.add('ZADD', item.resource.base .. 'ids', 'zset', '0', item.id)
  end
  -- An expired item holds no unique value.
  local entries = item.expired and string.gsub(write.entries, '\nu[^\n]*', '') or write.entries
  for entry in gmatch(entries, '[^\n]+') do
    local kind = byte(entry)
    if kind == SCORED then
      scored = scored + 1
      index_entries.add(item, entry, write.scores[scored])
    elseif not old[entry] then
      index_entries.add(item, entry)
      if kind == COUNTED then
        note_bit(item, entry, '1')
      end
    end
    if old[entry] then
      old[entry] = nil
    end
  end
  for entry in pairs(old) do
    remove_entry(item, entry)
  end
  if write.ttl or write.deadline then
    item.deadline = write.deadline or write.ttl > 0 and string.format('%d', call.now() + write.ttl) or nil
    changes.file_deadline(item)
  end
  item.former, item.entries, item.write = item.entries, kept .. entries, write
  stage(item)
  return write.etag and remember(item) or 0
end

-- Stages a deletion, and gives its cost.
function changes.remove(item)
  local cost = ITEM_COST * (item.resource.files and 3 or 1) + #item.entries * BYTE_COST
  staging.add('ZREM', item.resource.base .. 'ids', 'zset', item.id)
  for entry in gmatch(item.entries, '[^\n]+') do
    remove_entry(item, entry)
    cost = cost + ENTRY_COST
  end
  if item.deadline then
    staging.add('ZREM', item.resource.base .. 'expiry', 'zset', item.id)
  end
  item.removed = true
  stage(item)
  return cost + remember(item)
end

-- A reason not to write, that concerns an item.
function changes.refusal(reason, item, details)
  details = details or {}
  details.refused, details.resource, details.id = reason, item.resource.name, item.id
  return details
end

-- The reason why what is staged must not be written, if there is one.
function changes.check()
  if staging.damaged then
    return { refused = 'damaged', key = staging.damaged }
  end
  local item, index, holder = index_entries.collision()
  if item then
    local other = resources.item(item.resource, holder)
    return other.expired and changes.refusal('due', other)
      or changes.refusal('taken', item, { index = index, holder = holder })
  end
end

local function write_hash(item, write)
  local key, entries = item.key, item.row .. item.entries
  if not write.etag then
    redis.call('HSET', key, '$index', entries)
    return
  elseif write.whole and item.exists then
    redis.call('DEL', key)
  elseif write.unset then
    lists.send('HDEL', key, write.unset)
  end
  local created = write.created or item.created or write.updated
  local ending = item.deadline and '",' .. item.deadline .. ']' or '"]'
  local meta = '[' .. created .. ',' .. write.updated .. ',"' .. write.etag .. ending
  if #write.set <= lists.CHUNK then
    redis.call('HSET', key, '$meta', meta, '$index', entries, unpack(write.set))
  else
    lists.send('HSET', key, lists.append({ '$meta', meta, '$index', entries }, write.set))
  end
end

local function write_item(item)
  local write = item.write
  if item.row ~= '' and (item.removed or not string.find(item.entries, '\nb', 1, true)) then
    redis.call('SETBIT', item.resource.base .. 'rows', item.row, '0')
    item.row, item.unnumbered = '', true
  end
  if item.resource.files and (item.removed or write.anew) then
    require('lib.item_files').drop(item)
  end
  if item.removed then
    redis.call('UNLINK', item.key)
    if item.last then
      require('lib.feed').append(item, item.last)
    end
  elseif item.resource.feed and write.etag and not item.expired then
    local feed = require('lib.feed')
    write_hash(item, write)
    feed.append(item, item.last, feed.snapshot(item))
  else
    write_hash(item, write)
  end
end

function changes.commit()
  call.wrote = staged[1] ~= nil
  for i = 1, #bits, 3 do
    local item = bits[i]
    if item.row == '' then
      item.row = require('lib.row_numbers').take(item.resource)
    end
    redis.call('SETBIT', item.resource.base .. 'bits:' .. bits[i + 1], item.row, bits[i + 2])
  end
  local thinned = {}
  for _, item in ipairs(staged) do
    write_item(item)
    thinned[item.resource.base] = item.unnumbered or thinned[item.resource.base]
  end
  index_entries.write()
  for base in pairs(thinned) do
    if redis.call('BITPOS', base .. 'rows', '1') == -1 then
      redis.call('DEL', base .. 'rows')
    end
  end
end

return changes
