"""The response of `dose-response` at each row of a table, as a function of the unknowns."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from driftwell.arrays import Array
from driftwell.fitting.unknowns import Unknown
from driftwell.simulation.ensemble import Ensemble
from driftwell.simulation.protocol import Protocol, respond


@dataclass(frozen=True)
class Series:
    """The rows that share one priming history."""

    protocol: Protocol
    rows: Array
    doses: Array  # distinct
    replicate: Array  # of each row, its place in `doses`


def series_of(values: dict[str, Array], usual: Protocol) -> list[Series]:
    """A priming column that is absent takes the request's value, unless both are absent."""
    primed = "priming_strength" in values or "priming_duration" in values
    defaults = {
        "priming_strength": usual.strength if primed else 0.0,
        "priming_duration": usual.duration,
        "gap": usual.gap,
    }
    count = len(values["dose"])
    table = np.array([values.get(role, np.full(count, value)) for role, value in defaults.items()])
    histories, which = np.unique(table.T, axis=0, return_inverse=True)
    groups = np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which))[:-1])
    return [
        Series(
            replace(usual, strength=strength, duration=duration, gap=gap),
            rows,
            *np.unique(values["dose"][rows], return_inverse=True),
        )
        for (strength, duration, gap), rows in zip(histories.tolist(), groups, strict=True)
    ]


@dataclass(frozen=True)
class DoseModel:
    series: list[Series]
    unknowns: list[Unknown]
    ensemble_with: Callable[[dict[str, float]], Ensemble]

    def ensemble(self, x: Array) -> Ensemble:
        return self.ensemble_with(
            {u.name: u.decode(v) for u, v in zip(self.unknowns, x, strict=True)}
        )

    def response(self, x: Array) -> Array:
        ensemble, found = self.ensemble(x), np.empty(sum(len(s.rows) for s in self.series))
        for series in self.series:
            found[series.rows] = respond(ensemble, series.protocol, series.doses)[0][
                series.replicate
            ]
        return found

    def log_ec50(self, x: Array, protocol: Protocol) -> float:
        """ln of the dose at half occupancy; NaN if no dose gives it."""
        ensemble = self.ensemble(x)

        def excess(log_doses: Array) -> Array:
            return respond(ensemble, protocol, np.exp(log_doses))[0] - 0.5

        scan = np.linspace(-69, 69, 47)
        crossings = np.flatnonzero(np.diff(np.sign(excess(scan))))
        if not len(crossings):
            return math.nan
        bracket = scan[crossings[0] : crossings[0] + 2]
        return float(brentq(lambda at: excess(np.array([at]))[0], *bracket, xtol=1e-13))

    def starts(self, given: Array, index: int, beta: float) -> list[Array]:
        """Candidates for one start: the given values, scattered for every start but the first.

        Thresholds are also tried across the doses, so that their unit does not matter.
        """
        start = given.copy()
        if index:
            scatter = np.random.default_rng(index).normal(size=len(start))
            start += scatter * [
                0.2 if "m0" in u.fields else 0.5 if "n" in u.fields else 1 for u in self.unknowns
            ]
        # The move of each unknown that multiplies its threshold by e.
        lever = np.array(
            [
                -1 / beta if "epsilon0" in u.fields else "threshold" in u.fields
                for u in self.unknowns
            ],
            float,
        )
        doses = np.concatenate([series.doses for series in self.series])
        if not (lever.any() and doses.any()):
            return [start]
        levels = np.quantile(np.log(doses[doses > 0]), np.linspace(0, 1, 9))
        levels = levels if index == 0 else levels[[index * 4 % 9]]
        return [start] + [np.where(lever, lever * level, start) for level in levels]
