-- Names a unit of a light job that is waiting for a worker of this build. It changes nothing.
for _, priority in ipairs(PRIORITIES) do
  for _, member in ipairs(redis.call('ZREVRANGE', key('offers', priority), 0, 50)) do
    local id, unit = member:match('(.*)/(.*)')
    if field(id, 'light') == '1' and field(id, 'build') == ARGV[1] then
      return {id, tonumber(unit)}
    end
  end
end
