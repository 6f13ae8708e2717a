"""The slow flow of methylation, and how well it predicts noisy cells (Figures 2c–d, 3b–c)."""

from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import Field
from scipy.integrate import cumulative_trapezoid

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
    step_warnings,
)
from driftwell.analyses.slow_paths import WORK_PER_PATH, Trajectory, tipping_warnings, trajectory_of
from driftwell.analyses.steady import Levels, Series, State
from driftwell.arrays import Array, by_name
from driftwell.equilibria.continuation import SEED_PLACES, Diagram, Family
from driftwell.equilibria.search import find_roots
from driftwell.equilibria.slow import reduced_path, slow_rates, slow_stability
from driftwell.equilibria.system import System
from driftwell.schema import Count, GridSize, Output
from driftwell.simulation.step_size import shorter_step
from driftwell.simulation.timeline import Timeline, even_steps

FEW_CELLS = 10


class ReductionRequest(SimulationRequest):
    initial: Initial = {}
    inputs: Levels = {}
    t_end: Duration = 200.0
    resolution: Annotated[GridSize, Field(le=2001)] = Field(
        default=41, description="Methylation levels from 0 to 1, for the branches and the flow."
    )
    points: GridSize = Field(default=201, description="Output times; at most one a step.")
    compare: Count = Field(default=200, description="Cells of the full model to compare with.")


class SlowBranch(Output):
    stable: bool = Field(description="Whether expression is drawn to it.")
    state: Series


class Flow(Output):
    """One sample for each stable state: on a square grid for two promoters, else by branch."""

    state: Series
    rate: dict[str, list[float]] = Field(description="dm/dt of each promoter.")
    branch: list[int] | None = Field(description="Its index in `branches`; null on a grid.")
    potential: list[float] | None = Field(
        description="For one promoter: −∫ dm/dt dm, from the lowest m of the sample's branch."
    )


class RestPoint(Output):
    state: State
    stable: bool = Field(description="Under the slow flow.")


class Fate(Output):
    rest_point: int | None = Field(description="The stable rest point these cells ended nearest.")
    cells: int = Field(description="How many.")
    share: float = Field(description="Of all cells.")
    followed: bool = Field(description="Whether the reduced path has this fate.")
    mean: Series


class ReductionResult(Result):
    genes: list[str] = Field(description="The fast variables.")
    promoters: list[str] = Field(description="The slow ones.")
    branches: list[SlowBranch] = Field(
        description="Steady expression as all promoters, frozen together, go from 0 to 1."
    )
    flow: Flow = Field(description="The slow flow.")
    rest_points: list[RestPoint] = Field(description="Where the slow flow stops.")
    trajectory: Trajectory = Field(description="The reduced path.")
    ensemble: list[Fate] = Field(description="The full model's means by fate, at the same times.")
    max_gap: float | None = Field(
        description="The largest difference in methylation from the mean of the same fate."
    )
    max_gap_all_cells: float | None = Field(description="Likewise, from the mean of all cells.")

    def table(self) -> Table:
        sources = [("reduced", self.trajectory.state)]
        sources += [(f"fate_{fate.rest_point}", fate.mean) for fate in self.ensemble]
        rows = [
            (source, t, name, value)
            for source, series in sources
            for name, values in series.items()
            for t, value in zip(self.trajectory.t, values, strict=True)
        ]
        return tidy(["source", "t", "variable", "value"], rows)

    def headline(self) -> Headline:
        ends = {f"{name}.final": values[-1] for name, values in self.trajectory.state.items()}
        return {"max_gap": self.max_gap, "jumps": len(self.trajectory.jumps), **ends}


class Reduction(CircuitAnalysis[ReductionRequest, ReductionResult]):
    """Methylation's own slow flow with expression at rest, checked against noisy cells."""

    name = "reduction"
    example = {"circuit": "self-activation", "initial": {"m": 0.4}, "compare": 100, "seed": 1}
    request_model = ReductionRequest
    result_model = ReductionResult
    less_work = "Lower `compare`, `t_end` or `resolution`"
    less_output = "Lower `points` or `resolution`"

    def plan(self) -> Cost:
        request, circuit = self.request, self.circuit
        self.require_shape(bool(circuit.genes and circuit.promoters), "a gene and a promoter")
        request.settle(self.document)
        self.fast = System(circuit, frozen=True)
        dynamics = request.dynamics(circuit, runs=request.compare > 0)
        self.ensemble = ensemble_of(
            dynamics, request.compare, ("/initial", request.initial), levels=request.inputs
        )
        self.start = self.ensemble.mean
        steps = checked_steps(request.t_end, dynamics.dt)
        points = min(request.points, steps + 1)
        work = self.ensemble.work(steps, points)
        self.split = self.ensemble.split(work, points * dynamics.recorded_rows)
        samples = request.resolution**2 if len(circuit.promoters) == 2 else 10 * request.resolution
        work += WORK_PER_PATH + steady.search_work(circuit, samples, len(SEED_PLACES))
        return Cost(2 + self.split.parts, work, 4 * (points + samples) * len(circuit.variables))

    @cached_property
    def timeline(self) -> Timeline:
        t_end, dt = self.request.t_end, self.ensemble.dynamics.dt
        return self.ensemble.timeline(t_end, even_steps(t_end, dt, self.request.points))

    @cached_property
    def rest(self) -> tuple[Array, list[bool], bool]:
        """The full system's fixed points on stable branches, their stability, and completeness."""
        roots = find_roots(System(self.circuit, frozen=False), self.start[:, None])
        states = roots.states[:, self.fast.stable(roots.states)]
        return states, [slow_stability(self.circuit, s) for s in states.T], bool(roots.complete[0])

    def _fates(self, ends: Array) -> Array:
        """For ends[variable, cell], the nearest stable rest point; −1 if there is none."""
        states, stable, _ = self.rest
        if not any(stable):
            return np.full(ends.shape[1], -1)
        targets = states[: len(ends), stable]
        scale = np.maximum(targets.max(axis=1), 1e-3 * self.circuit.smallest_scale)
        scale[self.circuit.promoter_rows] = 1
        distance = np.square((ends.T[:, :, None] - targets) / scale[:, None]).sum(axis=1)
        return np.asarray(np.flatnonzero(stable)[np.argmin(distance, axis=1)])

    def run_part(self, index: int) -> Partial:
        if index == 0:
            return self._geometry() | {"fates": {}}
        if index == 1:
            times = self.timeline.times
            path = reduced_path(self.circuit, self.start, times)
            trajectory = trajectory_of(self.circuit, times, path).model_dump()
            return {"trajectory": trajectory, "tipped": path.tipped}
        paths = self.ensemble.paths(self.timeline, self.split[index - 2])
        paths = paths[:, : len(self.circuit.variables)]
        fates = self._fates(paths[-1])
        sums = {
            str(fate): [int((fates == fate).sum()), paths[:, :, fates == fate].sum(axis=2).T]
            for fate in np.unique(fates)
        }
        if index > 2:
            return {"fates": sums}
        visited = self.ensemble.states(paths[:, :, 0].T)
        return {"fates": sums, "shorter_step": shorter_step(self.ensemble.dynamics, visited)}

    def _geometry(self) -> dict[str, Any]:
        circuit, resolution = self.circuit, self.request.resolution

        def frozen_at(level: float) -> tuple[System, Array]:
            held = self.start.copy()
            held[circuit.promoter_rows] = level
            return self.fast, held

        diagram = Diagram(Family(frozen_at, 0, 1), 1 / max(resolution - 1, 50))
        stable = {i: branch for i, branch in enumerate(diagram.branches) if branch.stable}
        owners, potential, complete = None, None, diagram.complete
        if len(circuit.promoters) == 2:
            nodes = steady.methylation_grid(
                circuit, self.start, resolution, np.arange(resolution**2)
            )
            roots = find_roots(self.fast, nodes)
            states, complete = roots.attractors, complete and bool(roots.complete.all())
        else:
            states = np.hstack([self.start[:, None][:, :0], *(b.states for b in stable.values())])
            owners = [index for index, branch in stable.items() for _ in branch.values]
        if len(circuit.promoters) == 1:
            potential = [
                height
                for b in stable.values()
                for height in cumulative_trapezoid(
                    -slow_rates(circuit, b.states)[0], b.values, initial=0
                )
            ]
        flow = {
            "state": by_name(circuit.variables, states),
            "rate": by_name(circuit.promoter_names, slow_rates(circuit, states)),
            "branch": owners,
            "potential": potential,
        }
        branches = [
            {"stable": b.stable, "state": by_name(circuit.variables, b.states)}
            for b in diagram.branches
        ]
        return {"branches": branches, "flow": flow, "complete": complete}

    def merge(self, total: Partial, partial: Partial) -> Partial:
        for fate, (cells, sums) in partial.pop("fates", {}).items():
            earlier = total["fates"].get(fate, [0, 0.0])
            total["fates"][fate] = [earlier[0] + cells, earlier[1] + sums]
        return total | partial

    def finish(self, total: Partial) -> ReductionResult:
        circuit, compared = self.circuit, self.request.compare
        path = np.array(list(total["trajectory"]["state"].values()))
        followed = str(self._fates(path[:, -1:])[0])
        fates = dict(sorted(total["fates"].items(), key=lambda item: int(item[0])))

        def gap(cells: int, sums: Array) -> float:
            return float(np.abs(sums / cells - path)[circuit.promoter_rows].max())

        states, stable, complete = self.rest
        return ReductionResult(
            genes=circuit.gene_names,
            promoters=circuit.promoter_names,
            branches=total["branches"],
            flow=total["flow"],
            rest_points=[
                RestPoint(state=by_name(circuit.variables, state), stable=flag)
                for state, flag in zip(states.T, stable, strict=True)
            ],
            trajectory=total["trajectory"],
            ensemble=[
                Fate(
                    rest_point=None if fate == "-1" else int(fate),
                    cells=cells,
                    share=cells / compared,
                    followed=fate == followed,
                    mean=by_name(circuit.variables, sums / cells),
                )
                for fate, (cells, sums) in fates.items()
            ],
            max_gap=gap(*fates[followed]) if followed in fates else None,
            max_gap_all_cells=gap(compared, np.sum([sums for _, sums in fates.values()], axis=0))
            if fates
            else None,
            warnings=steady.completeness_warnings(complete and total["complete"])
            + tipping_warnings(total["tipped"])
            + step_warnings(total.get("shorter_step"))
            + self._comparison_warnings(fates.get(followed, [0])[0]),
        )

    def _comparison_warnings(self, followers: int) -> list[Notice]:
        if followers >= min(FEW_CELLS, max(self.request.compare, 1)):
            return []
        message = (
            f"{followers} of {self.request.compare} cells share the reduced path's fate, so "
            f"`max_gap` is {'rough' if followers else 'null'}. Raise `compare`."
        )
        return [Notice(code="few_cells", message=message)]
