-- Offers again what has stalled, fails what keeps crashing, and removes expired jobs.
local grace, max_tries, problem = tonumber(ARGV[1]), tonumber(ARGV[2]), ARGV[3]
local broker_queues = {[URGENT] = ARGV[4], [FRESH] = ARGV[5], [ROUTINE] = ARGV[6]}
local BATCH = 500

local function due(schedule, before)
  return ipairs(redis.call('ZRANGEBYSCORE', schedule, '-inf', before, 'LIMIT', 0, BATCH))
end

for _, id in due(key('expiries'), now) do remove(id) end

local failed = {}
for _, member in due(key('leases'), now) do
  local id, unit = member:match('(.*)/(.*)')
  if holder_of(id, unit) then
    if tonumber(redis.call('HGET', key('work', id), 'tries:' .. unit) or 0) >= max_tries then
      conclude(id, 'failed', problem)
      table.insert(failed, id)
    else
      offer(id, unit, URGENT)
      set(id, 'light', 0) -- if it kills processes, it must not take other jobs' parts with it
    end
  end
end

-- Age alone does not make a message lost, or a long queue would fill with copies. It is lost if
-- its queue is empty or has delivered a younger one.
for priority, queue in pairs(broker_queues) do
  local before = now - grace
  if redis.call('LLEN', queue) > 0 then
    local delivered = redis.call('HGET', key('stats'), 'delivered:' .. priority) or 0
    before = math.min(before, delivered - grace)
  end
  for _, member in due(key('offers', priority), before) do
    local id, unit = member:match('(.*)/(.*)')
    offer(id, unit, priority)
  end
end
return {offers, failed}
