-- Removes a job with all that belongs to it. Its running parts stop at their next renewal.
if field(ARGV[1], 'status') then remove(ARGV[1]) end
