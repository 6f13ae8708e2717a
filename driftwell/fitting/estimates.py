"""From a minimum to estimates with 95% intervals.

Standard errors come from the linearised model. Intervals come from profiles of the sum of
squares, since rates and energies trade off along curved valleys where ±t·se can badly miss.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from driftwell.arrays import Array
from driftwell.fitting.least_squares import Problem, Uncertainty
from driftwell.fitting.unknowns import Unknown

LINEAR = {"scale": 1.0, "offset": 0.0}
# A margin this wide says little: tenfold, or for a signed value, as large again as itself.
TENFOLD = math.log(10)
PROFILE_TOLERANCE, PROFILE_STEPS = 0.03, 12


@dataclass(frozen=True)
class Estimated:
    value: float
    se: float | None = None
    interval: list[float] | None = None
    vague: bool = True


def decoded(free: Unknown, x: float, se: float, ends: Array, vague: bool) -> Estimated:
    """From the scale of the search back to the parameter's own."""
    value = free.decode(x)
    se = se * value if free.logarithmic else se
    if not (np.abs(ends - x) < (100 if free.logarithmic else math.inf)).all():
        return Estimated(value, se)
    low, high = map(free.decode, np.clip(ends, *free.bounds))
    return Estimated(value, se, [low, high], vague)


class Solution:
    def __init__(self, problem: Problem, unknowns: list[Unknown], x: Array) -> None:
        self.problem, self.x = problem, x
        response = problem.response(x)
        self.scale, self.offset = problem.line(response)
        self.residuals = problem.observed - (self.offset + self.scale * response)
        self.rss = float(self.residuals @ self.residuals)

        linear = [name for name in LINEAR if getattr(problem, name) is None]
        self.unknowns = unknowns + [Unknown(name, frozenset()) for name in linear]
        self.values = [*x, *(getattr(self, name) for name in linear)]
        # Scale and offset are measured against the data's range, so that no unit matters.
        self.units = [1.0] * len(x) + [problem.size] * len(linear)
        effects = {"scale": response, "offset": np.ones(len(response))}
        columns = [self.scale * column for column in problem.slopes(problem.response, x)]
        columns += [problem.size * effects[name] for name in linear]
        self.uncertainty = Uncertainty.of(np.column_stack(columns), self.rss, problem.size)

    def estimates(self, other_minima: list[Array]) -> dict[str, Estimated]:
        cutoff = self.problem.cost(self.x) * (1 + 1 / len(self.residuals))
        rivals = [x for x in other_minima if self.problem.cost(x) <= cutoff]
        return {free.name: self._estimate(i, rivals) for i, free in enumerate(self.unknowns)}

    def _estimate(self, index: int, rivals: list[Array]) -> Estimated:
        free, value, unit = self.unknowns[index], self.values[index], self.units[index]
        se = self.uncertainty.standard_error(np.eye(len(self.units))[index])
        if se is None:
            return Estimated(free.decode(value))
        se *= unit
        wide = TENFOLD if free.logarithmic else max(abs(value), unit)
        margins = np.full(2, self.uncertainty.quantile * se)
        if 1e-7 * unit < margins[0] < wide:
            margins = np.array(
                [self._reach(index, side, margins[0], 10 * wide) for side in (-1, 1)]
            )
        ends = value + margins * [-1, 1]
        elsewhere = index < len(self.x) and any(
            abs(rival[index] - value) > 2 * margins.max() + 1e-3 for rival in rivals
        )
        at_bound = min(abs(value - bound) for bound in free.bounds) < 1e-6
        return decoded(free, value, se, ends, margins.max() > wide or elsewhere or at_bound)

    def _reach(self, index: int, side: int, margin: float, farthest: float) -> float:
        """How far one parameter can go, the others refitted, before the fit is clearly worse."""
        best, value = self.problem.cost(self.x), self.values[index]
        allowance = best * self.uncertainty.quantile**2 / self.uncertainty.freedom
        room = abs(self.unknowns[index].bounds[side > 0] - value)
        others = np.delete(self.x, index) if index < len(self.x) else self.x
        inside, outside = (0.0, 0.0), None  # (margin, excess), where an excess of 1 is the edge
        for _ in range(PROFILE_STEPS):
            margin = min(margin, room)
            pinned = self._pinned(index, value + side * margin)
            refitted, _ = pinned.descend(others)
            excess = math.sqrt(max(pinned.cost(refitted) - best, 0) / allowance)
            if abs(excess - 1) < PROFILE_TOLERANCE or (excess < 1 and margin == room):
                break
            if excess > 1:
                outside = margin, excess
            elif margin > farthest:
                return math.inf
            else:
                inside, others = (margin, excess), refitted
            if outside:
                share = np.clip((1 - inside[1]) / (outside[1] - inside[1]), 0.2, 0.95)
                margin = inside[0] + share * (outside[0] - inside[0])
            else:
                margin *= min(3, excess**-2 if excess else 3)
        return margin

    def _pinned(self, index: int, value: float) -> Problem:
        problem = self.problem
        if index < len(self.x):
            bounds = np.delete(problem.bounds, index, axis=1)
            return replace(
                problem,
                response=lambda x: problem.response(np.insert(x, index, value)),
                bounds=bounds,
            )
        if self.unknowns[index].name == "scale":
            return replace(problem, scale=value)
        return replace(problem, offset=value)
