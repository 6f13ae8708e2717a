"""Times contenders side by side, and reports ratios against their targets."""

import itertools
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

FEWEST_ROUNDS = 3


@dataclass
class Timing:
    first: float  # includes any compiling
    best: float
    value: Any


def race(contenders: dict[str, Callable[[], Any]], seconds: float = 10) -> dict[str, Timing]:
    """Contenders take turns, so that a slow spell of the machine falls on all alike."""
    timings: dict[str, Timing] = {}
    deadline = math.inf
    for round_ in itertools.count():
        for name, run in contenders.items():
            start = time.perf_counter()
            value = run()
            elapsed = time.perf_counter() - start
            timing = timings.setdefault(name, Timing(elapsed, elapsed, value))
            timing.best = min(timing.best, elapsed)
        deadline = min(deadline, time.perf_counter() + seconds)
        if round_ >= FEWEST_ROUNDS and time.perf_counter() > deadline:
            break
    return timings


@dataclass
class Report:
    missed: list[str] = field(default_factory=list)

    def at_least(self, what: str, ratio: float, target: float, detail: str) -> None:
        self._row(what, f"{ratio:.3g}×", f"≥ {target:g}×", ratio >= target, detail)

    def at_most(self, what: str, ratio: float, target: float, detail: str) -> None:
        self._row(what, f"{ratio:.3g}×", f"≤ {target:g}×", ratio <= target, detail)

    def check(self, what: str, holds: bool, detail: str) -> None:
        self._row(what, "", "", holds, detail)

    def note(self, what: str, detail: str) -> None:
        print(f"{'':6} {what:58} {'':15} {detail}", flush=True)

    def _row(self, what: str, measured: str, target: str, met: bool, detail: str) -> None:
        if not met:
            self.missed.append(what)
        verdict = "ok" if met else "MISSED"
        print(f"{verdict:6} {what:58} {measured:>7} {target:7} {detail}", flush=True)
