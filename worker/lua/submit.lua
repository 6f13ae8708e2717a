-- Accepts a job and offers its first parts. One that comes with a problem is stored as failed.
local id, parts, reserved, problem, replay, max_queued, max_bytes, format = unpack(ARGV, 1, 8)

local earlier = replay ~= '' and redis.call('GET', key('replay', replay))
if earlier or field(id, 'status') then return {'exists', earlier or id} end

if problem == '' then
  local unfinished = redis.call('HMGET', key('stats'), 'queued', 'running', 'reserved')
  if (unfinished[1] or 0) + (unfinished[2] or 0) >= tonumber(max_queued) then
    return {'queue-full'}
  end
  -- Every unfinished job has room set aside for its result, so that an accepted one can end.
  local memory = redis.call('INFO', 'memory')
  local used = memory:match('used_memory:(%d+)') + (unfinished[3] or 0) + reserved
  local redis_limit = tonumber(memory:match('\nmaxmemory:(%d+)'))
  if used >= tonumber(max_bytes) or (redis_limit > 0 and used >= 0.8 * redis_limit) then
    return {'store-full'}
  end
end

redis.call('SET', key('format'), format, 'NX')
set(id, 'created', now, 'progress', 0, 'replay', replay, 'reserved', reserved, unpack(ARGV, 9))
count('reserved', reserved)
set_status(id, 'queued')
redis.call('ZADD', key('jobs'), redis.call('INCR', key('sequence')), id)
if replay ~= '' then redis.call('SET', key('replay', replay), id) end
if problem == '' then start_run(id, parts) else conclude(id, 'failed', problem) end
return {'accepted', id, offers, now}
