-- Put before every script. docs/architecture.md describes the keys.
-- A unit is one piece of work of a job: a part's number, or MERGE.

local MERGE = '-1'
-- Celery's priorities: for merges and second tries, for a job's first parts, and for the rest.
local URGENT, FRESH, ROUTINE = 0, 3, 6
local PRIORITIES = {URGENT, FRESH, ROUTINE}
local LATENCY_BUCKETS = {0.01, 0.05, 0.25, 1, 5, 30, 120, 600, 3600}

local function key(...) return 'driftwell:' .. table.concat({...}, ':') end

-- Redis's clock, in milliseconds, is the only one that counts.
local clock = redis.call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)

local function field(id, name) return redis.call('HGET', key('job', id), name) end
local function number(id, name) return tonumber(field(id, name)) end
local function set(id, ...) redis.call('HSET', key('job', id), ...) end
local function count(name, by) redis.call('HINCRBY', key('stats'), name, by) end

local function is_active(id)
  local status = field(id, 'status')
  return status == 'queued' or status == 'running'
end

-- Who holds a unit: '' while it is on offer, false once it is done or its run is over.
local function holder_of(id, unit, run)
  return (not run or field(id, 'run') == run) and redis.call('HGET', key('units', id), unit)
end

local function set_status(id, status)
  local before = field(id, 'status')
  if before then count(before, -1) end
  count(status, 1)
  set(id, 'status', status)
end

local function raise_progress(id, parts_done)
  -- The last percent is the merge.
  local progress = math.min(parts_done / number(id, 'parts'), 0.99)
  if progress > number(id, 'progress') then set(id, 'progress', progress) end
end

local function unschedule(id, unit)
  redis.call('ZREM', key('leases'), id .. '/' .. unit)
  for _, priority in ipairs(PRIORITIES) do
    redis.call('ZREM', key('offers', priority), id .. '/' .. unit)
  end
end

local function close_unit(id, unit)
  unschedule(id, unit)
  redis.call('HDEL', key('units', id), unit)
  redis.call('HDEL', key('work', id), 'tries:' .. unit)
end

local function lease(id, unit, holder, duration)
  unschedule(id, unit)
  redis.call('HSET', key('units', id), unit, holder)
  redis.call('ZADD', key('leases'), now + duration, id .. '/' .. unit)
end

-- Scripts return these, and the caller publishes a message for each.
local offers = {}
local function offer(id, unit, priority)
  unschedule(id, unit)
  redis.call('HSET', key('units', id), unit, '')
  redis.call('ZADD', key('offers', priority), now, id .. '/' .. unit)
  table.insert(offers, {id, tonumber(unit), priority, now})
end

local function live_workers()
  local workers = {}
  for _, text in ipairs(redis.call('HVALS', key('workers'))) do
    local worker = cjson.decode(text)
    if worker.expires > now then table.insert(workers, worker) end
  end
  return workers
end

-- Only a window of a job's parts is out at a time, so that jobs share the workers.
local function fill_window(id, priority)
  local slots = 0
  for _, worker in ipairs(live_workers()) do slots = slots + worker.slots end
  local room = math.max(2 * slots, 4) - redis.call('HLEN', key('units', id))
  local first = number(id, 'offered')
  local stop = math.min(number(id, 'parts'), first + math.max(room, 0))
  for part = first, stop - 1 do offer(id, part, priority) end
  set(id, 'offered', stop)
end

-- The run number tells this attempt's commits from those of any earlier one.
local function start_run(id, parts)
  set(id, 'run', redis.call('INCR', key('sequence')), 'parts', parts, 'progress', 0,
    'offered', 0, 'done', 0, 'ready', 0, 'merged', 0, 'ready_bytes', 0)
  fill_window(id, FRESH)
end

local function drop_work(id)
  local units = redis.call('HKEYS', key('units', id))
  redis.call('DEL', key('units', id), key('work', id))
  for _, unit in ipairs(units) do unschedule(id, unit) end
end

-- The one way a job ends. Callers check that it is still active.
local function conclude(id, status, problem)
  drop_work(id)
  count('reserved', 0 - number(id, 'reserved'))
  set_status(id, status)
  set(id, 'finished', now, 'error', problem or '')
  local retention = number(id, 'retention')
  if retention > 0 then redis.call('ZADD', key('expiries'), now + retention, id) end
  local seconds = (now - number(id, 'created')) / 1000
  count('ended:' .. status, 1)
  redis.call('HINCRBYFLOAT', key('stats'), 'seconds', seconds)
  for _, bound in ipairs(LATENCY_BUCKETS) do count('within:' .. bound, seconds <= bound and 1 or 0) end
  redis.call('PUBLISH', key('ended'), id)
end

-- Deletes come first: Redis lets a script that starts with one run even when memory is full.
local function remove(id)
  local status, replay = field(id, 'status'), field(id, 'replay')
  local reserved = is_active(id) and number(id, 'reserved') or 0
  redis.call('DEL', key('job', id), key('result', id), key('replay', replay))
  drop_work(id)
  redis.call('ZREM', key('jobs'), id)
  redis.call('ZREM', key('expiries'), id)
  count(status, -1)
  count('reserved', 0 - reserved)
  redis.call('PUBLISH', key('ended'), id)
end
