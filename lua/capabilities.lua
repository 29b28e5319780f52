-- Finds out which commands a script may use on this server. It changes nothing.
--
-- Request: { run, ask }: commands with their arguments, where '$key' stands for a key that does not exist.
--          Those in `run` are run. For those in `ask`, such as writes, only the ACL is asked.
-- Reply:   { refused, undeclared?, time? }. `refused` has the reason for each command that cannot be used.
--          `undeclared` is the reason why no key but those in KEYS can. `time` is absent if TIME is refused.
local call = require('lib.call')
local resources = require('lib.resources')

local function with_key(command)
  for i, word in ipairs(command) do
    command[i] = word == '$key' and call.base .. '$probe' or word
  end
  return unpack(command)
end

local function refusal(...)
  local reply = redis.pcall(...)
  return type(reply) == 'table' and reply.err or nil
end

-- A server that is not built on Redis may lack the function. Its writes are then taken to be allowed.
local function denial(...)
  local known, allowed = pcall(redis.acl_check_cmd, ...)
  if known then
    return not allowed and 'the ACL denies it' or nil
  end
  local failure = type(allowed) == 'table' and allowed.err or tostring(allowed)
  return string.find(failure, 'Invalid command', 1, true) and 'unknown command' or nil
end

local refused = {}
for _, command in ipairs(call.request.run) do
  refused[command[1]] = refusal(with_key(command))
end
for _, command in ipairs(call.request.ask) do
  refused[command[1]] = denial(with_key(command))
end
local receipts = resources.root .. '$receipts:'
if not refused.HSET and denial('HSET', receipts .. 'probe', 'a', 'a') then
  refused.HSET = 'the ACL denies it for the keys ' .. receipts .. '*'
end

return call.reply({
  refused = refused,
  undeclared = refused.EXISTS and not refusal('EXISTS', KEYS[1]) and refused.EXISTS or nil,
  time = not refusal('TIME') and call.now() or nil,
})
