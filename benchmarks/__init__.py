"""Speed, memory and soak measurements. `make bench` runs them; no test does."""
