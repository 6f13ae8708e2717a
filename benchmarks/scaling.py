"""Longer steps with Heun, and how time and memory grow with the job."""

import math
import subprocess
import sys
from functools import partial
from typing import Any

import driftwell
from benchmarks.timing import Report, race

# Euler at dt 0.01 with 30,000 cells, from a separate implementation; each ± 0.002.
REFERENCE = {"evolving_varied": 0.164, "evolving": 0.183}
STEPS = 0.5, 0.4, 0.25, 0.2, 0.1
USUAL = {"cells": 500, "t_end": 500, "seed": 1}
PEAK = (
    "import driftwell, resource; driftwell.run('flip-ratio', {});"
    "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
)


def _heun(report: Report) -> None:
    for dt in STEPS:
        result = driftwell.run(
            "flip-ratio", {"method": "heun", "dt": dt, "cells": 30_000, "t_end": 1000, "seed": 1}
        )
        found = {name: result["conditions"][name]["flip_ratio"] for name in REFERENCE}
        report.note(
            f"Heun at dt {dt}, 30,000 cells", ", ".join(f"{k} {v:.4f}" for k, v in found.items())
        )
        if all(abs(found[k] - REFERENCE[k]) < 2 * math.hypot(0.002, 0.002) for k in found):
            break
    else:
        report.check("Some step of Heun is within sampling error", False, "")
    runs = {
        "euler": partial(driftwell.run, "flip-ratio", {"seed": 1}),
        "heun": partial(driftwell.run, "flip-ratio", {"seed": 1, "method": "heun", "dt": dt}),
    }
    euler, heun = (timing.typical for timing in race(runs).values())
    report.at_least(
        f"Heun at dt {dt}, beside Euler at 0.01", euler / heun, 8, f"{heun:.3f} s and {euler:.2f} s"
    )


def _peak_memory(request: dict[str, Any]) -> int:
    return int(subprocess.check_output([sys.executable, "-c", PEAK.format(request)]))


def measure(report: Report) -> None:
    _heun(report)
    requests = {"usual": USUAL, "cells": USUAL | {"cells": 5000}, "steps": USUAL | {"t_end": 5000}}
    runs = {
        name: partial(driftwell.run, "flip-ratio", request) for name, request in requests.items()
    }
    # The usual size runs ten at a go, so that all three meet as much of the machine's noise.
    usual = runs["usual"]
    timings = race(runs | {"usual": lambda: [usual() for _ in range(10)]})
    memory = {name: _peak_memory(request) for name, request in requests.items()}
    for name in ("cells", "steps"):
        ratio = 10 * timings[name].typical / timings["usual"].typical
        report.at_most(f"10× the {name}: time", ratio, 11, f"{timings[name].typical:.2f} s")
        report.at_most(f"10× the {name}: peak memory", memory[name] / memory["usual"], 1.3, "")
