-- Starts a job over under another build, so that no result mixes the parts of two.
local id, run, parts, request, version, build = unpack(ARGV)
if is_active(id) and field(id, 'run') == run then
  drop_work(id)
  set(id, 'request', request, 'version', version, 'build', build)
  start_run(id, parts)
end
return offers
