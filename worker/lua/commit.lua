-- Stores a part's outcome, or the total of the parts from `first` up to `stop`.
-- The first writer wins.
local id, unit, run, data, first, stop = unpack(ARGV)
local MERGE_BATCH = 32
local work = key('work', id)
if not holder_of(id, unit, run) then return offers end

if unit == MERGE then
  if number(id, 'merged') ~= tonumber(first) then return offers end
  redis.call('HSET', work, 'total', data)
  for part = tonumber(first), stop - 1 do
    redis.call('HINCRBY', key('job', id), 'ready_bytes', 0 - redis.call('HSTRLEN', work, part))
    redis.call('HDEL', work, part)
  end
  set(id, 'merged', stop)
else
  redis.call('HSET', work, unit, data)
  raise_progress(id, redis.call('HINCRBY', key('job', id), 'done', 1))
end
close_unit(id, unit)

local ready, bytes = number(id, 'ready'), number(id, 'ready_bytes')
while redis.call('HEXISTS', work, ready) == 1 do
  ready, bytes = ready + 1, bytes + redis.call('HSTRLEN', work, ready)
end
set(id, 'ready', ready, 'ready_bytes', bytes)

-- The finished prefix is folded in once it outweighs the total. That bounds what Redis holds,
-- and a total that grows is rewritten only a few times.
local worthwhile = ready - number(id, 'merged') >= MERGE_BATCH
  and bytes >= redis.call('HSTRLEN', work, 'total')
if (worthwhile or ready == number(id, 'parts')) and not holder_of(id, MERGE) then
  offer(id, MERGE, URGENT)
end
fill_window(id, ROUTINE)
return offers
