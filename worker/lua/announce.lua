-- Records that a worker is there, and forgets those that have fallen silent.
local name, slots, build, duration = unpack(ARGV)
local known = redis.call('HGETALL', key('workers'))
for index = 1, #known, 2 do
  if cjson.decode(known[index + 1]).expires <= now then
    redis.call('HDEL', key('workers'), known[index])
  end
end
redis.call('HSET', key('workers'), name,
  cjson.encode({slots = tonumber(slots), build = build, expires = now + duration}))
