-- Finds what refers to an item, and whether a long cascade has claimed it.
local resources = require('lib.resources')

local links = { JOB = resources.root .. '$cascade', DOOMED = resources.root .. '$doomed' }

local function escape(low)
  return '\11' .. string.char(string.byte(low) + 65)
end

local function entry_of(link, id)
  return link.index .. ':=' .. string.gsub(id, '[%z\1-\11]', escape)
end

-- The key of the set of ids that refer to `id` by a link, which is an entry of a catalogue's `referrers`.
function links.set_of(link, id)
  return resources.root .. link.resource .. ':' .. entry_of(link, id)
end

-- A longer list of entries is split once, since each of them may be sought in it.
local LONGEST_SEARCHED = 500
local split = {}

function links.lists(entries, entry)
  if #entries <= LONGEST_SEARCHED then
    return string.find(entries .. '\n', '\n' .. entry .. '\n', 1, true) ~= nil
  end
  local listed = split[entries]
  if not listed then
    listed = {}
    for other in string.gmatch(entries, '[^\n]+') do
      listed[other] = true
    end
    split[entries] = listed
  end
  return listed[entry] or false
end

-- The item behind a member of that set, if it agrees that it refers to `id`. A damaged set deletes nothing.
function links.referrer(link, id, member)
  local item = resources.item(resources.get(link.resource), member)
  return links.lists(item.entries, entry_of(link, id)) and item or nil
end

-- True for an item that readers can see.
function links.is_present(item)
  return item.etag ~= nil and not item.expired
end

-- An item's member in the list of the doomed.
function links.mark_of(resource_name, id)
  return resource_name .. ':' .. id
end

function links.is_doomed(item)
  return redis.call('ZSCORE', links.DOOMED, links.mark_of(item.resource.name, item.id)) ~= false
end

return links
