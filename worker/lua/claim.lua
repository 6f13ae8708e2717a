-- Leases a unit that is on offer. A doubled or late message finds nothing to do.
local id, unit, holder, duration, build, priority, offered = unpack(ARGV)

-- Queues are first in, first out: the reaper counts older offers that are still open as lost.
if offered then redis.call('HSET', key('stats'), 'delivered:' .. priority, offered) end
if holder_of(id, unit) ~= '' then return nil end

local outdated = field(id, 'build') ~= build
if outdated then
  -- While the job's own build has workers, it stays with them; else two builds would take turns.
  for _, worker in ipairs(live_workers()) do
    if worker.build == field(id, 'build') then return nil end
  end
else
  lease(id, unit, holder, duration)
  redis.call('HINCRBY', key('work', id), 'tries:' .. unit, 1)
  if field(id, 'status') == 'queued' then
    set_status(id, 'running')
    set(id, 'started', now)
  end
end
return {
  outdated and 1 or 0, field(id, 'run'), field(id, 'analysis'), field(id, 'request'),
  number(id, 'merged'), number(id, 'ready'),
}
