"""Times contenders side by side, and reports ratios against their targets."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

FEWEST_ROUNDS = 3


@dataclass
class Timing:
    first: float  # includes any compiling
    value: Any
    later: list[float] = field(default_factory=list)

    @property
    def typical(self) -> float:
        """The median. The best would favour whichever run is short enough to be lucky."""
        return statistics.median(self.later)


def race(contenders: dict[str, Callable[[], Any]], seconds: float = 10) -> dict[str, Timing]:
    """Contenders take turns, so that a slow spell of the machine falls on all alike."""
    timings = {}
    for name, run in contenders.items():
        start, value = time.perf_counter(), run()
        timings[name] = Timing(time.perf_counter() - start, value)
    rounds, deadline = 0, time.perf_counter() + seconds
    while rounds < FEWEST_ROUNDS or time.perf_counter() < deadline:
        rounds += 1
        for name, run in contenders.items():
            start, _ = time.perf_counter(), run()
            timings[name].later.append(time.perf_counter() - start)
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
