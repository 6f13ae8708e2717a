-- Ends the leases of a worker that is gone. One stopped on purpose gets its tries back.
local name, on_purpose = ARGV[1], ARGV[2] == '1'
redis.call('HDEL', key('workers'), name)
for _, member in ipairs(redis.call('ZRANGE', key('leases'), 0, -1)) do
  local id, unit = member:match('(.*)/(.*)')
  if holder_of(id, unit):sub(1, #name + 1) == name .. '/' then
    redis.call('ZADD', key('leases'), 0, member)
    if on_purpose then redis.call('HINCRBY', key('work', id), 'tries:' .. unit, -1) end
  end
end
