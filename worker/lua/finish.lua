-- Ends a job as succeeded, failed or cancelled. A final status never changes.
local id, run, status, outcome = unpack(ARGV)
if not is_active(id) or (run ~= '' and field(id, 'run') ~= run) then return 0 end
if status == 'succeeded' then
  conclude(id, status)
  redis.call('SET', key('result', id), outcome)
  set(id, 'progress', 1)
else
  conclude(id, status, outcome)
end
return 1
