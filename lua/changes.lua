-- Reads entries of a change feed. XRANGE alone can bound them only by number, and one may hold megabytes.
--
-- Request: { from, count, bytes }. It reads at most `count` entries from the id `from`, and stops once they
--          hold `bytes`.
-- Reply:   {} and the entries, each as XRANGE gives it.
local call = require('lib.call')

local request = call.request
local texts, bytes, from = {}, 0, request.from
while #texts < request.count and bytes < request.bytes do
  local entry = redis.call('XRANGE', call.base .. 'changes', from, '+', 'COUNT', 1)[1]
  if not entry then
    break
  end
  texts[#texts + 1] = cjson.encode(entry)
  bytes = bytes + #texts[#texts]
  from = '(' .. entry[1]
end
return call.reply({}, texts)
