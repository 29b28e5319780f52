-- Takes one step of a deletion that reaches too many items for one call. Its state is in Redis, so any
-- process can take the next, and a store has one at a time. The phases:
--
--   collect  its owner names the items to delete
--   mark     whatever cascades from them joins the doomed, which no write may change or newly refer to
--   check    a `restrict` reference from outside the doomed leads to `undo`; after that, it cannot fail
--   empty    Node takes out the `setNull` references, by write.lua
--   delete   the doomed go, those found last first, so nothing that stays ever refers to a missing item
--   undo     the marks go
--
-- No catalogue's `referrers` changes meanwhile; catalogue.lua sees to that.
--
-- Request: { budget, token?, first?, roots?, seal?, reclaiming? }. The owner has a `token`, and says which
--          call is its `first`. `roots` are { id, match } of the request's resource; `seal` says that no
--          more will come, or with 'undo' gives up.
-- Reply:   { state, skipped?, needs?, objection? }. `state` is 'more', 'wait' (for its owner), 'other'
--          (another deletion is under way) or 'done'.
local call = require('lib.call')
local changes = require('lib.changes')
local links = require('lib.links')
local meter = require('lib.meter')
local resources = require('lib.resources')
local set_scan = require('lib.set_scan')

local request = call.request
local JOB, DOOMED = links.JOB, links.DOOMED
-- In milliseconds: how long a job may stand still before it counts as left, and how long its owner has to
-- learn that another process undid it.
local LEASE, MEMORY = 5000, 3600000
local BATCH = 100

local stored = redis.call('HGET', JOB, 'state')
local job = stored and cjson.decode(stored)
local head = { state = 'more' }

-- Release 1 takes steps too, and puts its own kind of cursor in `job.cursor`. So between steps ours is kept
-- in `job.scan`, with the set that it is for.
local function current_set()
  return job.phase .. ' ' .. job.rank .. ' ' .. job.link
end

if job then
  job.cursor = job.scan and job.scan.set == current_set() and job.scan.cursor or nil
end

local function outcome_key(token)
  return JOB .. ':' .. token
end

local function begin(phase)
  job.phase, job.rank, job.link, job.cursor = phase, 0, 1, nil
end

local function doom(resource_name, id)
  job.count = job.count + redis.call('ZADD', DOOMED, 'NX', job.count, links.mark_of(resource_name, id))
  meter.charge(2 * meter.COMMAND)
end

local function marked(mark)
  local name, id = string.match(mark, '^([^:]+):(.*)$')
  return resources.get(name), id
end

local function collect()
  local skipped, own = {}, resources.get()
  for _, root in ipairs(request.roots or {}) do
    local item = resources.item(own, root.id)
    if job.reclaiming and item.expired or links.is_present(item) and root.match == item.etag then
      doom(own.name, root.id)
    else
      skipped[#skipped + 1] = root.id
    end
  end
  head.skipped = skipped[1] and skipped
end

-- Hands `take(link, ids, target)` the referrers of each doomed item by the links that `wanted` picks, a batch
-- at a time. It stays on a batch for which `take` gives true. Gives true at the end.
local function sweep(wanted, take)
  while true do
    local marks = redis.call('ZRANGE', DOOMED, job.rank, job.rank + BATCH - 1)
    if #marks == 0 then
      return true
    end
    for _, mark in ipairs(marks) do
      local resource, id = marked(mark)
      while resource.referrers and resource.referrers[job.link] do
        local link, following = resource.referrers[job.link], nil
        if wanted(link) then
          local ids
          ids, following = set_scan(links.set_of(link, id), job.cursor, BATCH)
          meter.charge(meter.COMMAND + #ids * meter.READ)
          if take(link, ids, { resource.name, id }) then
            return false
          end
        end
        job.cursor, job.link = following, job.link + (following and 0 or 1)
        if meter.left() <= 0 then
          return false
        end
      end
      job.rank, job.link = job.rank + 1, 1
      meter.charge(1)
    end
    if meter.left() <= 0 then
      return false
    end
  end
end

local function referrer(link, target, id)
  meter.charge(4 * meter.COMMAND)
  return links.referrer(link, target[2], id)
end

local function survives(link, target, id)
  local item = referrer(link, target, id)
  return item and not links.is_doomed(item) and links.is_present(item)
end

local function object(reason, link, target)
  job.objection = { refused = reason, resource = target[1], id = target[2], link = link }
  begin('undo')
  return true
end

local phases = {}

function phases.mark()
  local finished = sweep(function(link)
    return link.onDelete == 'cascade' or not link.ready
  end, function(link, ids, target)
    if not link.ready and not job.reclaiming then
      return object('building', link, target)
    end
    for _, id in ipairs(link.onDelete == 'cascade' and ids or {}) do
      if referrer(link, target, id) then
        doom(link.resource, id)
      end
    end
  end)
  return finished and 'check'
end

function phases.check()
  local finished = sweep(function(link)
    return link.onDelete == 'restrict'
  end, function(link, ids, target)
    local absent = not job.reclaiming and resources.item(resources.get(target[1]), target[2]).expired
    for _, id in ipairs(absent and {} or ids) do
      if survives(link, target, id) then
        return object('referenced', link, target)
      end
    end
  end)
  return finished and 'empty'
end

function phases.empty()
  local needs, resume, previous = {}, nil, nil
  local finished = sweep(function(link)
    return link.onDelete ~= 'restrict' and link.onDelete ~= 'cascade'
  end, function(link, ids, target)
    local here = { job.rank, job.link, job.cursor }
    for _, id in ipairs(ids) do
      if survives(link, target, id) then
        -- Resume one batch earlier: this batch's members are about to go, which voids its cursor.
        resume = resume or previous or here
        needs[#needs + 1] = { link = link, id = id, target = target }
      end
    end
    previous = here
    return #needs >= BATCH
  end)
  -- The next step looks at the same sets again, so a write that did not land is asked for once more.
  if resume then
    head.needs, job.rank, job.link, job.cursor = needs, resume[1], resume[2], resume[3]
    return false
  end
  return finished and 'delete'
end

function phases.delete()
  local gone = {}
  for _, mark in ipairs(redis.call('ZREVRANGE', DOOMED, 0, 4 * BATCH)) do
    gone[#gone + 1] = mark
    meter.charge(changes.remove(resources.item(marked(mark))))
    if meter.left() <= 0 then
      break
    end
  end
  head.objection = changes.check()
  if head.objection then
    return false
  end
  changes.commit()
  if #gone > 0 then
    redis.call('ZREM', DOOMED, unpack(gone))
  end
  return redis.call('EXISTS', DOOMED) == 0 and 'done'
end

function phases.undo()
  redis.call('UNLINK', DOOMED)
  if job.token ~= request.token then
    local outcome = cjson.encode(job.objection or { refused = 'lapsed' })
    redis.call('SET', outcome_key(job.token), outcome, 'PX', MEMORY)
  else
    head.objection = job.objection
  end
  return 'done'
end

local owned = job and job.token == request.token
if request.token and not owned then
  local outcome = redis.call('GETDEL', outcome_key(request.token))
  call.wrote = outcome
  if outcome or not request.first then
    return call.reply({ state = 'done', objection = outcome and cjson.decode(outcome) or nil })
  elseif job then
    return call.reply({ state = 'other' })
  end
  job, owned = { token = request.token, phase = 'collect', count = 0, reclaiming = request.reclaiming }, true
elseif not job then
  return call.reply({ state = 'done' })
end

if job.phase == 'collect' and owned then
  collect()
  if request.seal then
    begin(request.seal == 'undo' and 'undo' or 'mark')
  end
elseif job.phase == 'collect' then
  if tonumber(redis.call('HGET', JOB, 'until')) >= call.now() then
    return call.reply({ state = 'wait' })
  end
  begin('undo')
end

while phases[job.phase] do
  local phase = job.phase
  local following = phases[phase]()
  if following then
    begin(following)
  elseif job.phase == phase then
    break
  end
end

call.wrote = true
if job.phase == 'done' then
  redis.call('DEL', JOB)
  head.state = 'done'
else
  job.scan, job.cursor = job.cursor and { set = current_set(), cursor = job.cursor }, nil
  redis.call('HSET', JOB, 'state', cjson.encode(job), 'until', string.format('%d', call.now() + LEASE))
end
return call.reply(head)
