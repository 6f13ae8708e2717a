"""Expression landscapes, frozen or moving with methylation (Figures 2e–f, 3e)."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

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
    pulses_of,
    starting_state,
    step_warnings,
)
from driftwell.analyses.slow_paths import WORK_PER_PATH, Trajectory, tipping_warnings, trajectory_of
from driftwell.analyses.steady import SteadyRequest
from driftwell.arrays import Array, by_name
from driftwell.equilibria.search import Roots, find_roots
from driftwell.equilibria.slow import ReducedPath, reduced_path
from driftwell.equilibria.system import System
from driftwell.errors import InvalidRequest
from driftwell.landscapes import potential, stationary
from driftwell.schema import (
    GridSize,
    Model,
    NonNegative,
    Numbers,
    Output,
    Positive,
    PositiveCount,
    either,
)
from driftwell.simulation.adaptive import integrate
from driftwell.simulation.dynamics import Dynamics
from driftwell.simulation.ensemble import Ensemble
from driftwell.simulation.step_size import shorter_step
from driftwell.simulation.timeline import Timeline, even_steps, step_count

LINE_POINTS, PLANE_CELLS, MOST_PLANE_CELLS = 401, 128, 256
NARROWEST_WELL = 5000  # the axis over the well's standard deviation
PATH_POINTS, SNAPSHOTS_PER_PART = 201, 25

if TYPE_CHECKING:
    Snapshots = int | list[float]
else:
    Snapshots = either(PositiveCount, Numbers[NonNegative], list | dict)


class Along(Model):
    """A path of methylation for the landscape to move along."""

    initial: Initial = {}
    t_end: Duration = 200.0
    snapshots: Snapshots = Field(default=21, description="How many, evenly spaced; or their times.")
    path: Literal["reduced", "full", "stochastic"] = Field(
        default="reduced", description="The slow flow, the full model without noise, or one cell."
    )


class LandscapeRequest(SimulationRequest, SteadyRequest):
    kind: Literal["potential", "stationary"] = Field(
        default="potential", description="The integral of the drift, or −log of the steady density."
    )
    resolution: GridSize | None = Field(
        default=None, description="Points an axis. When null: 401, or 128 for a surface."
    )
    u: Positive | None = Field(
        default=None, description="Two genes: slice at this (x + y)/2, not at the attractor's."
    )
    along: Along | None = Field(default=None, description="Move with methylation, from a start.")


class Well(Output):
    position: dict[str, float] = Field(description="By coordinate.")
    U: float = Field(description="The landscape there.")


class Barrier(Well):
    between: list[int] = Field(description="The indices of the wells that it parts.")


class Snapshot(Output):
    t: float | None = Field(description="The time on the path; null for a frozen landscape.")
    methylation: dict[str, float] = Field(description="By promoter.")
    state: dict[str, float] | None = Field(
        description="The path's state, or a frozen landscape's attractor if it has just one."
    )
    u: float | None = Field(description="Where the potential of two genes was sliced.")
    attractors: int = Field(description="Stable states of expression at this methylation.")
    grid: dict[str, list[float]] = Field(description="The values of each coordinate.")
    U: list[float] | list[list[float]] = Field(description="On the grid, [first][second].")
    wells: list[Well] = Field(description="Minima, those on the boundary included.")
    barriers: list[Barrier] = Field(description="The lowest passes between wells.")


class LandscapeResult(Result):
    kind: Literal["potential", "stationary"] = Field(description="As requested.")
    genes: list[str] = Field(description="For two genes x and y, the coordinate v is (x − y)/2.")
    snapshots: list[Snapshot] = Field(description="In time order.")
    trajectory: Trajectory | None = Field(description="The path followed; null when frozen.")

    def table(self) -> Table:
        coordinates = sorted(self.snapshots[0].grid)
        rows: list[tuple[Any, ...]] = []
        for index, snapshot in enumerate(self.snapshots):
            mesh = np.meshgrid(*(snapshot.grid[name] for name in coordinates), indexing="ij")
            nodes = np.column_stack([np.ravel(values) for values in (*mesh, snapshot.U)]).tolist()
            rows += [(index, snapshot.t, *node) for node in nodes]
        return tidy(["snapshot", "t", *coordinates, "U"], rows)

    def headline(self) -> Headline:
        wells = self.snapshots[-1].wells
        deepest = min(wells, key=lambda well: well.U)
        place = {f"well.{name}": value for name, value in deepest.position.items()}
        return {"wells": len(wells), **place, "well_depth": deepest.U}


class Landscape(CircuitAnalysis[LandscapeRequest, LandscapeResult]):
    """The landscape of expression with its wells, frozen or as methylation reshapes it."""

    name = "landscape"
    example = {"along": {"initial": {"m_x": 0.79, "m_y": 0.81}, "t_end": 2000, "snapshots": 11}}
    request_model = LandscapeRequest
    result_model = LandscapeResult
    less_work = less_output = "Lower `resolution` or `along.snapshots`"

    @classmethod
    def with_defaults(cls, given: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
        """A preset's path completes the one given, or stands in when nothing asks for stillness."""
        along, usual = given.get("along"), defaults.get("along", {})
        if isinstance(along, dict) or along == []:
            return given | {"along": usual | dict(along)}
        still = given.get("methylation") is not None or given.get("frozen")
        if still or given.get("kind") == "stationary":
            return given
        return super().with_defaults(given, defaults)

    def plan(self) -> Cost:
        request, circuit = self.request, self.circuit
        self.require_shape(len(circuit.genes) in (1, 2), "one or two genes")
        request.settle(self.document)
        self.fast = System(circuit, frozen=True)
        frozen, self.held = request.held(circuit)
        self.plane = request.kind == "stationary" and len(circuit.genes) == 2
        self.resolution = request.resolution or (PLANE_CELLS if self.plane else LINE_POINTS)
        request.resolution = self.resolution
        if request.u and (self.plane or len(circuit.genes) == 1):
            raise InvalidRequest("/u", "Only the potential of two genes is a slice. Remove `u`.")
        if request.along and frozen.frozen:
            raise InvalidRequest("/along", "Give `along` or frozen `methylation`, not both.")
        self.tops = steady.view_limits(circuit, self.held)
        if request.kind == "stationary":
            self._plan_stationary()
        self.count, work = self._plan_path(request.along) if request.along else (1, 0.0)
        nodes = self.resolution ** (2 if self.plane else 1)
        work += self.count * (
            steady.search_work(circuit) + (nodes**2 / 4 if self.plane else 100 * nodes)
        )
        self.per_part = 1 if self.plane else SNAPSHOTS_PER_PART
        return Cost(-(-self.count // self.per_part), work, 2 * self.count * nodes)

    def _plan_stationary(self) -> None:
        noise = self.circuit.noise()[self.circuit.gene_rows]
        if not (self.request.noise and noise.min() > 1e-30):
            raise InvalidRequest("/kind", "`stationary` needs noise on every gene. Give each some.")
        decay = self.fast.decay[:, 0]
        self.spread = noise / np.sqrt(2 * decay)
        self.tops = np.maximum(self.tops, self.tops / 1.2 + 6 * self.spread)
        if self.plane and (self.tops > NARROWEST_WELL * self.spread).any():
            raise InvalidRequest("/kind", "No grid resolves wells this narrow. Raise the noise.")
        if self.plane and self.resolution > MOST_PLANE_CELLS:
            raise InvalidRequest("/resolution", f"For a surface, give 2 to {MOST_PLANE_CELLS}.")

    def _plan_path(self, along: Along) -> tuple[int, float]:
        request, circuit = self.request, self.circuit
        self.require_shape(bool(circuit.promoters), "a promoter to move `along`")
        if isinstance(along.snapshots, list) and max(along.snapshots) > along.t_end:
            raise InvalidRequest("/along/snapshots", "Give times up to `along.t_end`, or raise it.")
        start = starting_state(circuit, ("/along/initial", along.initial), levels=request.inputs)
        if along.path == "stochastic":
            self.cell = Ensemble(request.dynamics(circuit), 1, *start)
        else:
            exact = Dynamics(circuit, request.dt or circuit.dt, "adaptive")
            self.cell = Ensemble(exact, 1, start[0], 0 * start[1])
        steps = checked_steps(along.t_end, self.cell.dynamics.dt, "/along/t_end")
        count = along.snapshots if isinstance(along.snapshots, int) else len(along.snapshots)
        return count, WORK_PER_PATH + self.cell.work(steps, count)

    @cached_property
    def journey(self) -> tuple[Array, Array, ReducedPath]:
        """Times, which of them are snapshots, and the path."""
        along, dt = self.request.along, self.cell.dynamics.dt
        assert along
        wanted = along.snapshots
        moments = (
            np.linspace(along.t_end, 0, wanted) if isinstance(wanted, int) else np.array(wanted)
        )
        moments = np.sort(moments)
        if along.path == "stochastic":
            last = step_count(along.t_end, dt)
            moments = np.where(moments == along.t_end, last, np.rint(moments / dt))
            steps = np.union1d(moments, even_steps(along.t_end, dt, PATH_POINTS))
            timeline = Timeline.build(along.t_end, dt, steps, pulses_of(self.circuit, {}))
            states = self.cell.states(self.cell.paths(timeline, np.arange(1))[:, :, 0].T)
            return timeline.times, np.searchsorted(steps, moments), ReducedPath(states, [], False)
        times = np.union1d(moments, np.linspace(0, along.t_end, PATH_POINTS))
        if along.path == "reduced":
            path = reduced_path(self.circuit, self.cell.mean, times)
        else:
            path = ReducedPath(integrate(self.cell.dynamics, self.cell.mean, times), [], False)
        return times, np.searchsorted(times, moments), path

    def run_part(self, index: int) -> Partial:
        if not self.request.along:
            return [self._snapshot(None, self.held)]
        times, chosen, path = self.journey
        chosen = chosen[index * self.per_part : (index + 1) * self.per_part]
        return [self._snapshot(float(times[at]), path.states[:, at]) for at in chosen]

    def _snapshot(self, t: float | None, state: Array) -> dict[str, Any]:
        circuit, roots = self.circuit, find_roots(self.fast, state[:, None])
        attractors, u = roots.attractors, None
        if self.plane:
            surface = stationary.two_genes(circuit, state, self.tops, self.resolution)
        elif len(circuit.genes) == 2:
            u = self.request.u or self._slice(roots, None if t is None else state)
            force = potential.along_difference(circuit, state, u)
            grid = np.linspace(-u, u, self.resolution)
            surface = potential.potential(force, "v", grid, (roots.states[0] - roots.states[1]) / 2)
        else:
            force, grid = (
                potential.along_level(circuit, state),
                np.linspace(0, self.tops[0], self.resolution),
            )
            surface = potential.potential(force, circuit.gene_names[0], grid, roots.states[0])
            if self.request.kind == "stationary":
                surface = stationary.from_potential(surface, circuit.genes[0].noise)

        def described(feature: potential.Feature) -> dict[str, Any]:
            position = by_name(surface.axes, np.array(feature.position))
            return {"position": position, "U": feature.height, "between": list(feature.between)}

        shown = state if t is not None else attractors[:, 0] if attractors.shape[1] == 1 else None
        return {
            "t": t,
            "methylation": by_name(circuit.promoter_names, state[circuit.promoter_rows]),
            "state": None if shown is None else by_name(circuit.variables, shown),
            "u": u,
            "attractors": attractors.shape[1],
            "grid": {name: axis.tolist() for name, axis in surface.axes.items()},
            "U": surface.heights.tolist(),
            "wells": list(map(described, surface.wells)),
            "barriers": list(map(described, surface.barriers)),
            "complete": bool(roots.complete[0]),
        }

    def _slice(self, roots: Roots, state: Array | None) -> float:
        """u of the attractor nearest the path, or the mean over all when there is no path."""
        levels = (roots.attractors if roots.stable.any() else roots.states)[:2]
        if state is not None and levels.size:
            levels = levels[:, [np.argmin(np.square(levels - state[:2, None]).sum(axis=0))]]
        return float(levels.mean() if levels.any() else self.tops.mean() / 2)

    def finish(self, total: Partial) -> LandscapeResult:
        warnings = steady.completeness_warnings(all(snapshot["complete"] for snapshot in total))
        trajectory = None
        if self.request.along:
            times, _, path = self.journey
            trajectory = trajectory_of(self.circuit, times, path)
            warnings += tipping_warnings(path.tipped)
            warnings += step_warnings(shorter_step(self.cell.dynamics, path.states))
        if odd := next((s for s in total if len(s["wells"]) != s["attractors"]), None):
            reason = "A slice at one u can miss attractors, or show dips that are none"
            when = "" if odd["t"] is None else f" at t = {odd['t']:g}"
            message = (
                f"The landscape{when} has "
                f"{len(odd['wells'])} well(s) for {odd['attractors']} attractor(s). "
                f"{reason if odd['u'] else 'Noise and the grid can merge or add shallow wells'}; "
                "`fixed-points` lists them all."
            )
            warnings.append(Notice(code="wells_differ", message=message))
        if self.plane and (self.tops / self.resolution > 2 * self.spread).any():
            message = (
                "A well is narrower than a cell of the grid. Raise `resolution`, or the noise."
            )
            warnings.append(Notice(code="coarse_grid", message=message))
        return LandscapeResult(
            kind=self.request.kind,
            genes=self.circuit.gene_names,
            snapshots=total,
            trajectory=trajectory,
            warnings=warnings,
        )
