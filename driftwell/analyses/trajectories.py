"""Paths of single cells, and the population's mean and variance."""

from functools import cached_property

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
    Inputs,
    SimulationRequest,
    checked_steps,
    ensemble_of,
    pulses_of,
    step_warnings,
)
from driftwell.arrays import by_name
from driftwell.schema import Count, PositiveCount
from driftwell.simulation.moments import in_sequence, moments_of, pooled, variance
from driftwell.simulation.step_size import shorter_step
from driftwell.simulation.timeline import Timeline, even_steps

USUAL_KEEP = 20


class TrajectoriesRequest(SimulationRequest):
    t_end: Duration = 100.0
    cells: Cells = 100
    initial: Initial = {}
    frozen: Frozen = False
    inputs: Inputs = {}
    points: PositiveCount = Field(default=201, description="Output times; at most one a step.")
    keep: Count | None = Field(
        default=None, description="How many cells' paths to return; up to 20 when null."
    )
    final: bool = Field(default=False, description="Also return every cell's last state.")


class TrajectoriesResult(Result):
    t: list[float] = Field(description="The output times.")
    mean: dict[str, list[float]] = Field(description="Over all cells, for each gene and promoter.")
    variance: dict[str, list[float]] = Field(description="Divided by the number of cells.")
    occupancy: dict[str, list[float]] = Field(description="Mean h of each promoter.")
    inputs: dict[str, list[float]] = Field(description="The level of each input.")
    paths: dict[str, list[list[float]]] = Field(description="[cell][time], for the first `keep`.")
    final: dict[str, list[float]] | None = Field(description="Each cell's last state, on request.")

    def table(self) -> Table:
        statistics = ("mean", "variance", "occupancy", "inputs")
        series: list[tuple[str, int | None, str, list[float]]] = [
            (kind, None, name, values)
            for kind in statistics
            for name, values in getattr(self, kind).items()
        ]
        for name, paths in self.paths.items():
            series += [("path", cell, name, path) for cell, path in enumerate(paths)]
        rows = [
            (kind, cell, name, t, value)
            for kind, cell, name, values in series
            for t, value in zip(self.t, values, strict=True)
        ]
        for name, ends in (self.final or {}).items():
            rows += [("final", cell, name, self.t[-1], end) for cell, end in enumerate(ends)]
        return tidy(["series", "cell", "variable", "t", "value"], rows)

    def headline(self) -> Headline:
        """At the last time."""
        return {
            f"{name}.{kind}": values[-1]
            for kind in ("mean", "variance")
            for name, values in getattr(self, kind).items()
        }


class Trajectories(CircuitAnalysis[TrajectoriesRequest, TrajectoriesResult]):
    """Follows cells through time: single paths, and the mean and variance of all."""

    name = "trajectories"
    example = {"circuit": "fate-toggle", "cells": 100, "t_end": 1000, "seed": 1}
    request_model = TrajectoriesRequest
    result_model = TrajectoriesResult
    less_output = "Lower `points` or `keep` (or `cells`, with `final`)"

    def plan(self) -> Cost:
        request, circuit = self.request, self.circuit
        request.settle(self.document)
        self.dynamics = request.dynamics(circuit, request.frozen)
        self.ensemble = ensemble_of(self.dynamics, request.cells, ("/initial", request.initial))
        self.pulses = pulses_of(circuit, request.inputs)
        if request.keep is None:
            request.keep = min(request.cells, USUAL_KEEP)
        self.keep = min(request.keep, request.cells)

        steps = checked_steps(request.t_end, self.dynamics.dt)
        points = min(request.points, steps + 1)
        work = self.ensemble.work(steps + 2 * sum(map(len, self.pulses)), points)
        held = points if request.method == "adaptive" else 10
        self.split = self.ensemble.split(work, held * self.dynamics.recorded_rows)
        numbers = len(circuit.rows) * (points * (3 + self.keep) + request.final * request.cells)
        return Cost(self.split.parts, work, numbers)

    @cached_property
    def timeline(self) -> Timeline:
        t_end, dt = self.request.t_end, self.dynamics.dt
        return Timeline.build(t_end, dt, even_steps(t_end, dt, self.request.points), self.pulses)

    def run_part(self, index: int) -> Partial:
        cells, variables = self.split[index], len(self.circuit.variables)
        kept = max(self.keep - cells[0], 1 if index == 0 else 0)  # the first checks the step
        moments, paths = [], []
        for records in self.ensemble.records(self.timeline, cells):
            moments.append(moments_of(records))
            paths.append(records[:, :variables, :kept].copy())
        return {
            "moments": in_sequence(moments),
            "paths": [np.concatenate(paths)] if kept else [],
            "final": [records[-1, :variables].copy()] if self.request.final else [],
        }

    def merge(self, total: Partial, partial: Partial) -> Partial:
        total["moments"] = pooled(total["moments"], partial["moments"])
        total["paths"] += partial["paths"]
        total["final"] += partial["final"]
        return total

    def finish(self, total: Partial) -> TrajectoriesResult:
        circuit, moments = self.circuit, total["moments"]
        names, mean = circuit.variables, moments["mean"].T
        paths = np.concatenate(total["paths"], axis=2).transpose(1, 2, 0)
        levels = self.timeline.levels[self.timeline.recorded].T
        visited = np.column_stack([self.ensemble.mean, np.concatenate([paths[:, 0], levels])])
        return TrajectoriesResult(
            t=self.timeline.times.tolist(),
            mean=by_name(names, mean),
            variance=by_name(names, variance(moments).T),
            occupancy=by_name(circuit.promoter_names, mean[len(names) :]),
            inputs=by_name(circuit.inputs, levels),
            paths=by_name(names, paths[:, : self.keep]),
            final=by_name(names, np.hstack(total["final"])) if self.request.final else None,
            warnings=step_warnings(shorter_step(self.dynamics, visited)) + self._idle_inputs(),
        )

    def _idle_inputs(self) -> list[Notice]:
        if self.request.inputs or not self.circuit.inputs:
            return []
        message = f"'{self.circuit.inputs[0]}' is 0 throughout. Give it pulses in `inputs`."
        return [Notice(code="no_input", message=message)]
