"""How often an early bias is reversed (Figure 4)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np
from pydantic import Field

from driftwell.analyses.base import (
    CircuitAnalysis,
    Cost,
    Headline,
    Notice,
    Partial,
    Result,
    Table,
    tidy,
)
from driftwell.analyses.simulating import (
    Cells,
    Duration,
    Frozen,
    Initial,
    SimulationRequest,
    checked_steps,
    ensemble_of,
    step_warnings,
)
from driftwell.arrays import Array, with_nulls
from driftwell.equilibria.search import find_roots
from driftwell.equilibria.system import System
from driftwell.errors import InvalidRequest, pointer_to, require_known
from driftwell.schema import Items, Model, Name, Named, Number, Output, Positive, Titled
from driftwell.simulation import flips
from driftwell.simulation.ensemble import Ensemble, Split
from driftwell.simulation.moments import in_sequence, moments_of, pooled, variance
from driftwell.simulation.step_size import shorter_step
from driftwell.simulation.timeline import Timeline

MOST_UNDECIDED = 0.05
SAMPLED_ENDS = 32


class Condition(Model):
    """One group of cells. What it sets overrides the request."""

    parameters: Named[Number | None] = Field(default={}, description="Overrides by name.")
    initial: Initial = {}
    frozen: Frozen = False


class FlipRatioRequest(SimulationRequest):
    t_end: Duration = 2000.0
    cells: Cells = 500
    initial: Initial = {}
    conditions: Annotated[Titled[Condition], Field(min_length=1, max_length=100)] | None = Field(
        default=None,
        description="The groups to compare. When null: the paper's three for its toggle, "
        "otherwise `evolving` and `frozen`.",
    )
    genes: Items[Name] | None = Field(
        default=None, description="The two genes whose difference is the bias; else the first two."
    )
    variance_threshold: Positive = Field(
        default=0.05, description="The ratio is read when Var(x − y) first reaches this."
    )


class FlipCurve(Output):
    t: list[float] = Field(description="The times at which the bias was read.")
    variance: list[float] = Field(description="Var(x − y) over the cells.")
    flip_ratio: list[float | None] = Field(description="Null while a bias group is empty.")


class ConditionResult(Output):
    flip_ratio: float | None = Field(description="At the crossing; null if there is none.")
    interval: list[float] | None = Field(description="Its 95% interval, [low, high].")
    crossing_time: float | None = Field(description="When the variance reached the threshold.")
    peak_variance: float = Field(description="The largest Var(x − y) of the run.")
    undecided: float = Field(description="The share of cells ending with |x − y| < √threshold.")
    curve: FlipCurve = Field(description="Variance and flip ratio through time.")


class FlipRatioResult(Result):
    conditions: dict[str, ConditionResult] = Field(description="By condition name.")
    genes: list[str] = Field(description="The genes x and y.")
    variance_threshold: float = Field(description="Where the ratio was read.")

    def table(self) -> Table:
        rows = [
            (name, *point, point[0] == outcome.crossing_time)
            for name, outcome in self.conditions.items()
            for point in zip(
                outcome.curve.t, outcome.curve.variance, outcome.curve.flip_ratio, strict=True
            )
        ]
        return tidy(["condition", "t", "variance", "flip_ratio", "crossing"], rows)

    def headline(self) -> Headline:
        return {
            f"{name}.{field}": getattr(outcome, field)
            for field in ("flip_ratio", "crossing_time", "undecided")
            for name, outcome in self.conditions.items()
        }


@dataclass
class _Group:
    name: str
    ensemble: Ensemble
    t_end: float

    def __post_init__(self) -> None:
        self.looks = flips.looks(checked_steps(self.t_end, self.ensemble.dynamics.dt))
        self.work = self.ensemble.work(int(self.looks[-1]), len(self.looks))
        rows = self.ensemble.dynamics.recorded_rows
        held = len(self.looks) * rows if self.ensemble.dynamics.method == "adaptive" else 100 * rows
        self.split: Split = self.ensemble.split(self.work, held)

    @cached_property
    def timeline(self) -> Timeline:
        return self.ensemble.timeline(self.t_end, self.looks)


class FlipRatio(CircuitAnalysis[FlipRatioRequest, FlipRatioResult]):
    """The share of cells whose final fate is opposite to their early bias, by condition."""

    name = "flip-ratio"
    example = {"circuit": "fate-toggle", "cells": 500, "seed": 1}
    request_model = FlipRatioRequest
    result_model = FlipRatioResult
    less_output = "Use fewer `conditions`"

    def plan(self) -> Cost:
        request = self.request
        request.settle(self.document)
        self.require_shape(len(self.circuit.genes) >= 2, "at least two genes")
        self.genes = request.genes = request.genes or self.circuit.gene_names[:2]
        if len(self.genes) != 2 or self.genes[0] == self.genes[1]:
            raise InvalidRequest("/genes", "Name two different genes.")
        for index, name in enumerate(self.genes):
            require_known(name, self.circuit.gene_names, "gene", f"/genes/{index}")
        if request.conditions is None:
            request.conditions = {"evolving": Condition(), "frozen": Condition(frozen=True)}
        self.groups = [self._group(*item) for item in request.conditions.items()]
        return Cost(
            parts=sum(group.split.parts for group in self.groups),
            work=sum(group.work for group in self.groups),
            numbers=sum(3 * len(group.looks) for group in self.groups),
        )

    def _group(self, name: str, condition: Condition) -> _Group:
        request, at = self.request, pointer_to("conditions", name)
        circuit = self.circuit_with((f"{at}/parameters", condition.parameters))
        dynamics = request.dynamics(circuit, condition.frozen)
        starts = ("/initial", request.initial), (f"{at}/initial", condition.initial)
        return _Group(name, ensemble_of(dynamics, request.cells, *starts), request.t_end)

    def run_part(self, index: int) -> Partial:
        for group in self.groups:
            if index < group.split.parts:
                break
            index -= group.split.parts
        x, y = map(self.circuit.rows.index, self.genes)
        variables = len(self.circuit.variables)
        moments, sides, first_path = [], [], []
        for records in group.ensemble.records(group.timeline, group.split[index]):
            difference = records[:, x] - records[:, y]
            moments.append(moments_of(difference))
            sides.append(flips.sides(difference))
            first_path.append(records[:, :variables, 0].copy())
        undecided = np.abs(difference[-1]) < math.sqrt(self.request.variance_threshold)
        tally = {
            "moments": in_sequence(moments),
            "counts": flips.count_flips(np.concatenate(sides)),
            "undecided": int(undecided.sum()),
        }
        if index == 0:
            visited = group.ensemble.states(np.concatenate(first_path).T)
            tally["shorter_step"] = shorter_step(group.ensemble.dynamics, visited)
            tally["ends"] = group.ensemble.states(records[-1, :, :SAMPLED_ENDS])
        return {group.name: tally}

    def merge(self, total: Partial, partial: Partial) -> Partial:
        for name, tally in partial.items():
            if earlier := total.get(name):
                earlier["moments"] = pooled(earlier["moments"], tally["moments"])
                earlier["counts"] = earlier["counts"] + tally["counts"]
                earlier["undecided"] += tally["undecided"]
            else:
                total[name] = tally
        return total

    def finish(self, total: Partial) -> FlipRatioResult:
        conditions = {}
        warnings: list[Notice] = []
        for group in self.groups:
            tally = total[group.name]
            conditions[group.name] = outcome = self._outcome(group, tally)
            warnings += self._warnings(group, outcome, tally)
        return FlipRatioResult(
            conditions=conditions,
            genes=self.genes,
            variance_threshold=self.request.variance_threshold,
            warnings=warnings,
        )

    def _outcome(self, group: _Group, tally: Partial) -> ConditionResult:
        times, spread = group.timeline.times, variance(tally["moments"])
        ratios = with_nulls(flips.flip_ratios(tally["counts"]))
        crossing = next(iter(np.flatnonzero(spread >= self.request.variance_threshold)), None)
        ratio = None if crossing is None else ratios[crossing]
        return ConditionResult(
            flip_ratio=ratio,
            interval=None if ratio is None else flips.interval(tally["counts"][crossing]),
            crossing_time=None if crossing is None else float(times[crossing]),
            peak_variance=float(spread.max()),
            undecided=tally["undecided"] / self.request.cells,
            curve=FlipCurve(t=times.tolist(), variance=spread.tolist(), flip_ratio=ratios),
        )

    def _warnings(
        self, group: _Group, outcome: ConditionResult, tally: Partial
    ) -> Iterator[Notice]:
        name, threshold = f"'{group.name}'", self.request.variance_threshold
        undecided = f"{outcome.undecided:.0%} of its cells stayed undecided"
        yield from step_warnings(tally["shorter_step"], f"For {name}, the step")
        if outcome.crossing_time is None:
            yield Notice(
                code="no_crossing",
                message=f"{name} has no flip ratio: the variance of {' − '.join(self.genes)} "
                f"peaked at {outcome.peak_variance:.2g}, short of {threshold:g}, and {undecided}. "
                f"{self._holder(group, tally['ends'])}"
                "Run longer, raise the noise, change its parameters or lower `variance_threshold`.",
            )
        elif outcome.flip_ratio is None:
            yield Notice(
                code="empty_group",
                message=f"{name} has no flip ratio: at the crossing, no cell leaned to one of the "
                "two sides. Use more `cells`, or a more even start.",
            )
        elif outcome.undecided > MOST_UNDECIDED:
            yield Notice(
                code="undecided",
                message=f"In {name}, {undecided}. Their fates are coin tosses, which pull the "
                "ratio toward 0.5. Raise `t_end`.",
            )

    def _holder(self, group: _Group, ends: Array) -> str:
        """Names the attractor that most cells ended at, for their mean final methylation."""
        circuit = group.ensemble.dynamics.circuit
        roots = find_roots(System(circuit, frozen=True), ends.mean(axis=1, keepdims=True))
        attractors, levels = roots.attractors[circuit.gene_rows], ends[circuit.gene_rows]
        if not attractors.size:
            return ""
        distances = np.linalg.norm(levels[:, :, None] - attractors[:, None], axis=0)
        holder = np.bincount(np.argmin(distances, axis=1)).argmax()
        reach = max(math.sqrt(self.request.variance_threshold), 3 * levels.std(axis=1).max())
        if np.median(distances[:, holder]) > reach:
            return ""
        place = ", ".join(
            f"{n} = {attractors[circuit.rows.index(n), holder]:.3g}" for n in self.genes
        )
        others = attractors.shape[1] - 1
        among = f"one of {others + 1}" if others else "the only one"
        return f"They are held by the attractor at {place}, {among} at their methylation. "
