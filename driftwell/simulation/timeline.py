"""Cuts a run into legs: stretches of equal steps at constant input levels.

Time is counted in steps (t / dt), so that it is never a running sum.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from driftwell.arrays import Array

LEG = np.dtype(
    [(name, "i8") for name in ("step", "steps", "piece", "record")]
    + [(name, "f8") for name in ("dt", "time")]
)
LONGEST_LEG = 8192  # steps; a run can be stopped only between legs
MOST_STEPS = 2**32 - 1  # the noise counter's range

Pulses = Sequence[Sequence[tuple[float, float, float]]]  # for each input: (start, end, level)


def in_steps(time: float, dt: float) -> float:
    """time / dt, made whole where only rounding keeps it from being so (0.3 / 0.1)."""
    steps = time / dt
    return float(round(steps)) if math.isclose(steps, round(steps), rel_tol=1e-13) else steps


def step_count(t_end: float, dt: float) -> int:
    """A short last step counts as one."""
    return math.ceil(in_steps(t_end, dt))


def even_steps(t_end: float, dt: float, points: int) -> Array:
    """Up to `points` distinct step numbers from start to end; the end alone for one point."""
    steps = step_count(t_end, dt)
    return np.unique(np.rint(np.linspace(steps, 0, min(points, steps + 1))))


@dataclass(frozen=True)
class Timeline:
    legs: Array
    levels: Array  # [leg, input]

    @classmethod
    def build(cls, t_end: float, dt: float, record: Array, pulses: Pulses) -> "Timeline":
        """`record` holds step numbers; any beyond the last whole step stands for `t_end`."""
        end = in_steps(t_end, dt)
        spans = [[(in_steps(a, dt), in_steps(b, dt), x) for a, b, x in train] for train in pulses]
        edges = np.minimum([end, *(e for train in spans for p in train for e in p[:2])], end)
        record = np.minimum(record, end)
        breaks = np.arange(0, end, LONGEST_LEG)
        cuts = np.unique(np.concatenate([[0], breaks, record, edges, edges // 1, np.ceil(edges)]))
        cuts = cuts[cuts <= end]

        lengths = np.append(cuts[1:] - cuts[:-1], 0)  # the last leg only records
        legs = np.zeros(len(cuts), LEG)
        legs["step"] = cuts // 1
        legs["steps"] = np.ceil(lengths)
        legs["piece"] = np.arange(len(cuts)) - np.searchsorted(cuts, cuts // 1)
        legs["dt"] = np.minimum(lengths, 1) * dt
        legs["time"] = np.append(cuts[:-1] * dt, t_end)
        legs["record"][np.searchsorted(cuts, record)] = True

        levels = np.zeros((len(cuts), len(spans)))
        for column, train in enumerate(spans):
            for start, stop, level in train:
                levels[slice(*np.searchsorted(cuts, [start, stop])), column] = level
        if len(cuts) > 1:
            levels[-1] = levels[-2]  # a pulse that lasts to the end is still on there
        return cls(legs, levels)

    def __getitem__(self, part: slice) -> "Timeline":
        return Timeline(self.legs[part], self.levels[part])

    def cut(self, time: float) -> tuple["Timeline", "Timeline"]:
        """Before and after the pulse edge at `time`. The second begins with a record."""
        index = int(np.argmin(np.abs(self.legs["time"] - time)))
        before = Timeline(self.legs[: index + 1].copy(), self.levels[: index + 1])
        after = Timeline(self.legs[index:].copy(), self.levels[index:].copy())
        before.legs["steps"][-1], after.legs["record"][0] = 0, True
        return before, after

    @property
    def recorded(self) -> Array:
        return np.flatnonzero(self.legs["record"])

    @property
    def times(self) -> Array:
        return self.legs["time"][self.recorded]

    def stretches(self, steps: float, records: int) -> Iterator[tuple["Timeline", float]]:
        """Consecutive pieces of about these sizes, each with the share done at its end."""
        load = np.cumsum(np.maximum(self.legs["steps"] / steps, self.legs["record"] / records))
        start = 0
        while start < len(load):
            stop = int(np.searchsorted(load, load[start] + 1))
            yield self[start:stop], load[stop - 1] / max(load[-1], 1e-300)
            start = stop
