-- Bounded reads for plain_keys.lua. A page has at most `request.bytes` bytes, and `request.elements`
-- elements, which a scan may pass by part of its last step. Without `request.cursor` the page is the first.

-- Sizes are known only after reading, so small steps bound what the script holds.
local STEP = 32
-- Bounds the work of a listing whose pattern matches little.
local MOST_STEPS = 300

local function new_page(kind)
  return { reply = { 'ok', kind, '' }, count = 0, bytes = 0 }
end

-- Takes all the elements or none. `width` of them count as one.
local function take(page, request, elements, width)
  local bytes = page.bytes
  for _, element in ipairs(elements) do
    bytes = bytes + #element
  end
  if bytes > request.bytes then
    return false
  end
  for _, element in ipairs(elements) do
    page.reply[#page.reply + 1] = element
  end
  page.bytes, page.count = bytes, page.count + #elements / width
  return true
end

local function ending_at(page, cursor)
  page.reply[3] = cursor
  return page.reply
end

local function whole(number)
  return string.format('%d', number)
end

local function by_position(request, kind, key)
  local page = new_page(kind)
  local at = tonumber(request.cursor or 0)
  local size = redis.call(kind == 'list' and 'LLEN' or 'ZCARD', key)
  while at < size and page.count < request.elements do
    local last = at + math.min(STEP, request.elements - page.count) - 1
    local elements = redis.call(kind == 'list' and 'LRANGE' or 'ZRANGE', key, whole(at), whole(last))
    for _, element in ipairs(elements) do
      if not take(page, request, { element }, 1) then
        return page.count > 0 and ending_at(page, whole(at)) or { 'too_large', kind, whole(at + 1) }
      end
      at = at + 1
    end
  end
  return ending_at(page, at < size and whole(at) or '')
end

-- `scan(cursor, count)` gives the next cursor and the elements.
local function by_scan(request, kind, width, most_steps, scan)
  local page = new_page(kind)
  local cursor, step = request.cursor or '0', STEP
  for _ = 1, most_steps do
    local following, elements = scan(cursor, math.min(step, request.elements - page.count))
    if take(page, request, elements, width) then
      cursor = following
      if cursor == '0' then
        return page.reply
      elseif page.count >= request.elements then
        break
      end
    elseif page.count > 0 then
      break
    elseif step == 1 then
      return { 'too_large', kind, following == '0' and '' or following }
    else
      step = 1
    end
  end
  return ending_at(page, cursor)
end

local function by_offset(request, size, read)
  local from = tonumber(request.cursor or 0)
  local to = math.min(size, from + request.bytes)
  return { 'ok', 'string', to < size and whole(to) or '', from < to and read(from, to) or '' }
end

local function contents(request, kind, key, field)
  if field then
    local text = redis.call('HGET', key, field)
    return not text and { 'missing_field', kind } or by_offset(request, #text, function(from, to)
      return text:sub(from + 1, to)
    end)
  elseif kind == 'string' then
    return by_offset(request, redis.call('STRLEN', key), function(from, to)
      return redis.call('GETRANGE', key, whole(from), whole(to - 1))
    end)
  elseif kind == 'list' or kind == 'zset' then
    return by_position(request, kind, key)
  end
  return by_scan(request, kind, kind == 'hash' and 2 or 1, math.huge, function(cursor, count)
    return unpack(redis.call(kind == 'hash' and 'HSCAN' or 'SSCAN', key, cursor, 'COUNT', count))
  end)
end

local function begins_with_any(name, beginnings)
  for _, beginning in ipairs(beginnings) do
    if name:sub(1, #beginning) == beginning then
      return true
    end
  end
  return false
end

-- Keys that are left out do not count towards the page, so its end says nothing of their names.
local function keys(request, pattern, left_out)
  return by_scan(request, 'keys', 1, MOST_STEPS, function(cursor, count)
    local found = redis.call('SCAN', cursor, 'MATCH', pattern, 'COUNT', count)
    local names = {}
    for _, name in ipairs(found[2]) do
      if not begins_with_any(name, left_out) then
        names[#names + 1] = name
      end
    end
    return found[1], names
  end)
end

return { contents = contents, keys = keys }
