-- Extends a lease and notes progress. Returns 0 once the work is no longer wanted.
local id, unit, run, holder, duration, fraction, merged = unpack(ARGV)
local current = holder_of(id, unit, run)
-- The next merge has the same name as the one that this holder did.
if not current or (unit == MERGE and field(id, 'merged') ~= merged) then return 0 end
-- A lease that ran out while Redis was away is taken back, unless another has it by now.
if current == holder or current == '' then lease(id, unit, holder, duration) end
raise_progress(id, number(id, 'done') + fraction)
return 1
