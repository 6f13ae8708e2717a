"""How many attractors expression has at each methylation of two promoters (Figure 3d)."""

import math
from functools import cached_property

import numpy as np
from pydantic import Field

from driftwell.analyses import steady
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
    Duration,
    Initial,
    SimulationRequest,
    checked_steps,
    ensemble_of,
    starting_state,
    step_warnings,
)
from driftwell.analyses.slow_paths import WORK_PER_PATH, Trajectory, tipping_warnings, trajectory_of
from driftwell.analyses.steady import Levels
from driftwell.arrays import Array, by_name, with_nulls
from driftwell.equilibria.search import find_roots
from driftwell.equilibria.slow import ReducedPath, reduced_path, slow_rates
from driftwell.equilibria.system import System
from driftwell.schema import Count, GridSize, Items
from driftwell.simulation.step_size import shorter_step
from driftwell.simulation.timeline import Timeline, even_steps

NODES_PER_PART = 12_000


class AttractorMapRequest(SimulationRequest):
    resolution: GridSize = Field(default=101, description="Methylation levels from 0 to 1.")
    inputs: Levels = {}
    t_end: Duration = 200.0
    starts: Items[Initial] = Field(default=[{}], description="An `initial` for each reduced path.")
    cells: Count = Field(default=100, description="Noisy cells whose paths are checked.")
    initial: Initial = {}
    keep: Count = Field(default=20, description="How many of their paths to return.")
    points: GridSize = Field(default=501, description="Times at which each path is checked.")


class MapPath(Trajectory):
    one_attractor: bool = Field(description="Whether it never met more than one attractor.")


class AttractorMapResult(Result):
    promoters: list[str] = Field(description="The first and the second coordinate.")
    axes: dict[str, list[float]] = Field(description="The levels of each.")
    count: list[list[int]] = Field(description="Stable states of expression, [first][second].")
    field: dict[str, list[list[float | None]]] = Field(
        description="The slow flow dm/dt of each promoter; null unless there is one attractor."
    )
    reduced: list[MapPath] = Field(description="The reduced path from each of `starts`.")
    trajectories: list[MapPath] = Field(description="The first `keep` noisy cells.")
    share_at_one_attractor: float | None = Field(
        description="Of all noisy cells, those that never met more than one; null with no cells."
    )

    def table(self) -> Table:
        first, second = (self.axes[name] for name in self.promoters)
        rows = [
            (a, b, self.count[i][j], *(self.field[name][i][j] for name in self.promoters))
            for i, a in enumerate(first)
            for j, b in enumerate(second)
        ]
        return tidy([*self.promoters, "count", *(f"{name}.rate" for name in self.promoters)], rows)

    def headline(self) -> Headline:
        return {
            "multistable_area": float(np.mean(np.array(self.count) > 1)),
            "share_at_one_attractor": self.share_at_one_attractor,
        }


class AttractorMap(CircuitAnalysis[AttractorMapRequest, AttractorMapResult]):
    """Where in methylation space expression is multistable, and whether cells ever go there."""

    name = "attractor-map"
    example = {"resolution": 51, "cells": 32, "seed": 1}
    request_model = AttractorMapRequest
    result_model = AttractorMapResult
    less_work = "Lower `resolution`, `cells` or `points`"
    less_output = "Lower `resolution`, `keep` or `points`"

    def plan(self) -> Cost:
        request, circuit = self.request, self.circuit
        self.require_shape(
            bool(circuit.genes) and len(circuit.promoters) == 2, "a gene and exactly two promoters"
        )
        request.settle(self.document)
        self.fast = System(circuit, frozen=True)
        self.starts = [
            starting_state(circuit, (f"/starts/{index}", start), levels=request.inputs)[0]
            for index, start in enumerate(request.starts)
        ]
        dynamics = request.dynamics(circuit, runs=request.cells > 0)
        self.ensemble = ensemble_of(
            dynamics, request.cells, ("/initial", request.initial), levels=request.inputs
        )
        steps = checked_steps(request.t_end, dynamics.dt)
        points, self.nodes = min(request.points, steps + 1), request.resolution**2
        work = self.ensemble.work(steps, points) + steady.search_work(
            circuit, request.cells * points, 0
        )
        self.split = self.ensemble.split(work, points * dynamics.recorded_rows)
        self.grid_parts = math.ceil(self.nodes / NODES_PER_PART)
        work += steady.search_work(circuit, self.nodes) + len(self.starts) * WORK_PER_PATH
        paths = len(self.starts) + min(request.keep, request.cells)
        numbers = 3 * self.nodes + paths * points * (1 + len(circuit.variables))
        return Cost(self.grid_parts + len(self.starts) + self.split.parts, work, numbers)

    @cached_property
    def timeline(self) -> Timeline:
        t_end, dt = self.request.t_end, self.ensemble.dynamics.dt
        return self.ensemble.timeline(t_end, even_steps(t_end, dt, self.request.points))

    def run_part(self, index: int) -> Partial:
        if index < self.grid_parts:
            first = index * NODES_PER_PART
            return self._map(np.arange(first, min(first + NODES_PER_PART, self.nodes)))
        index -= self.grid_parts
        if index < len(self.starts):
            path = reduced_path(self.circuit, self.starts[index], self.timeline.times)
            single, complete = self._stay_single(path.states[:, :, None])
            reduced = [self._described(path, single[0])]
            return {"reduced": reduced, "tipped": [path.tipped], "complete": [complete]}
        cells = self.split[index - len(self.starts)]
        states = self.ensemble.states(self.ensemble.paths(self.timeline, cells).transpose(1, 0, 2))
        single, complete = self._stay_single(states)
        kept = np.flatnonzero(cells < self.request.keep)
        return {
            "single": [int(single.sum())],
            "paths": [
                self._described(ReducedPath(states[:, :, i], [], False), single[i]) for i in kept
            ],
            "complete": [complete],
            "shorter_step": [shorter_step(self.ensemble.dynamics, states[:, :, 0])]
            if cells[0] == 0
            else [],
        }

    def _map(self, nodes: Array) -> Partial:
        held = steady.methylation_grid(
            self.circuit, self.ensemble.mean, self.request.resolution, nodes
        )
        roots = find_roots(self.fast, held)
        count, field = roots.attractor_count, np.full((2, len(nodes)), np.nan)
        field[:, roots.problem[roots.stable]] = slow_rates(self.circuit, roots.attractors)
        field[:, count != 1] = np.nan
        return {"count": [count], "field": [field], "complete": [bool(roots.complete.all())]}

    def _stay_single(self, states: Array) -> tuple[Array, bool]:
        """Searches at each of states[row, time, cell] itself: a grid would miss narrow tongues."""
        roots = find_roots(self.fast, states.reshape(len(states), -1))
        most = roots.attractor_count.reshape(states.shape[1:]).max(axis=0)
        return most <= 1, bool(roots.complete.all())

    def _described(self, path: ReducedPath, single: bool) -> Partial:
        trajectory = trajectory_of(self.circuit, self.timeline.times, path)
        return trajectory.model_dump() | {"one_attractor": bool(single)}

    def merge(self, total: Partial, partial: Partial) -> Partial:
        for name, items in partial.items():
            total.setdefault(name, []).extend(items)
        return total

    def finish(self, total: Partial) -> AttractorMapResult:
        names, size, cells = (
            self.circuit.promoter_names,
            self.request.resolution,
            self.request.cells,
        )
        count = np.concatenate(total["count"]).reshape(size, size)
        field = with_nulls(np.hstack(total["field"]).reshape(2, size, size))
        warnings = steady.completeness_warnings(all(total["complete"]))
        warnings += tipping_warnings(any(total.get("tipped", [])))
        warnings += step_warnings(total.get("shorter_step", [None])[0])
        if (count != 1).any():
            message = (
                f"`field` is null on {np.mean(count != 1):.0%} of the map, where expression has "
                "several attractors or none. `reduction` gives the flow on each."
            )
            warnings.append(Notice(code="field_undefined", message=message))
        return AttractorMapResult(
            promoters=names,
            axes=by_name(names, np.tile(np.arange(size) / (size - 1), (2, 1))),
            count=count.tolist(),
            field=dict(zip(names, field, strict=True)),
            reduced=total.get("reduced", []),
            trajectories=total.get("paths", []),
            share_at_one_attractor=sum(total["single"]) / cells if cells else None,
            warnings=warnings,
        )
