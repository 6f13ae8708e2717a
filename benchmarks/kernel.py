"""The kernel on one core, beside its peers."""

import driftwell
from benchmarks.peers import numpy_loop
from benchmarks.timing import Report, race


def measure(report: Report) -> None:
    request = {"cells": 500, "t_end": 50, "points": 2, "keep": 0}
    timings = race(
        {
            "ours": lambda: driftwell.run("trajectories", request),
            "NumPy": lambda: numpy_loop.final_levels(500, 5000),
        }
    )
    ours, theirs = (timing.best / 2.5e6 * 1e9 for timing in timings.values())
    detail = f"{ours:.1f} and {theirs:.1f} ns a cell-step"
    report.at_least("Toggle, 500 cells, beside NumPy", theirs / ours, 12, detail)
