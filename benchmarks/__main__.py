"""`make bench`, or `make bench ARGS="kernel service"` for some of it."""

import sys
from importlib import import_module

from benchmarks.timing import Report

SUITES = ["kernel", "attractors", "scaling", "service", "soak"]

report = Report()
for suite in sys.argv[1:] or SUITES:
    import_module(f"benchmarks.{suite}").measure(report)
sys.exit(f"Missed: {'; '.join(report.missed)}" if report.missed else 0)
