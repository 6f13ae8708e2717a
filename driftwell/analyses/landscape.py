"""Expression landscapes, frozen or moving with methylation (Figures 2e–f, 3e)."""

from functools import cached_property
from typing import Any

import numpy as np

from driftwell.analyses import steady
from driftwell.analyses.base import (
    CircuitAnalysis,
    Cost,
    Notice,
    Partial,
)
from driftwell.analyses.landscape_models import Along, LandscapeRequest, LandscapeResult
from driftwell.analyses.simulating import (
    checked_steps,
    starting_state,
    step_warnings,
)
from driftwell.analyses.slow_paths import WORK_PER_PATH, tipping_warnings, trajectory_of
from driftwell.arrays import Array, by_name
from driftwell.equilibria.search import Roots, find_roots
from driftwell.equilibria.slow import ReducedPath, reduced_path
from driftwell.equilibria.system import System
from driftwell.errors import InvalidRequest
from driftwell.landscapes import extent, potential, stationary
from driftwell.simulation.adaptive import integrate
from driftwell.simulation.dynamics import Dynamics
from driftwell.simulation.ensemble import Ensemble
from driftwell.simulation.step_size import shorter_step
from driftwell.simulation.timeline import even_steps, step_count

LINE_POINTS, PLANE_CELLS, MOST_PLANE_CELLS = 401, 128, 256
NARROWEST_WELL = 1e-4  # a well's standard deviation, over its gene's usual level
FAINT = 8  # −log P beyond which a cut through the density does not matter
PATH_POINTS, SNAPSHOTS_PER_PART = 201, 25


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
        still = given.get("methylation") is not None or given.get("frozen") or "along" in given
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
        if self.plane and (noise * np.sqrt(self.fast.decay[:, 0] / 2) < NARROWEST_WELL).any():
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
            timeline = self.cell.timeline(along.t_end, steps)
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
        if self.request.kind == "stationary":
            tops, narrowest = extent.noisy_limits(self.fast, state, roots)
        else:
            tops, narrowest = extent.view_limits(self.fast, state, roots), np.array(np.inf)
        if self.plane:
            surface = stationary.two_genes(circuit, state, tops, self.resolution)
        elif len(circuit.genes) == 2:
            u = (
                self.request.u
                or self._slice(roots, None if t is None else state)
                or tops.mean() / 2
            )
            force = potential.along_difference(circuit, state, u)
            grid = np.linspace(-u, u, self.resolution)
            surface = potential.potential(force, "v", grid, (roots.states[0] - roots.states[1]) / 2)
        else:
            force, grid = (
                potential.along_level(circuit, state),
                np.linspace(0, tops[0], self.resolution),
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
            "coarse": self.plane and bool((tops / self.resolution > 1.2 * narrowest).any()),
            "at_wall": min(surface.heights[-1].min(), surface.heights[..., -1].min()),
        }

    def _slice(self, roots: Roots, state: Array | None) -> float:
        """u of the attractor nearest the path, or the mean over all when there is no path."""
        levels = (roots.attractors if roots.stable.any() else roots.states)[:2]
        if state is not None and levels.size:
            levels = levels[:, [np.argmin(np.square(levels - state[:2, None]).sum(axis=0))]]
        return float(levels.mean()) if levels.size else 0.0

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
        if any(snapshot["coarse"] for snapshot in total):
            message = (
                "A well is narrower than a cell of the grid. Raise `resolution`, or the noise."
            )
            warnings.append(Notice(code="coarse_grid", message=message))
        if self.request.kind == "stationary" and min(s["at_wall"] for s in total) < FAINT:
            message = "The density reaches the far end of an axis, which cuts it. Lower the noise."
            warnings.append(Notice(code="cut_off", message=message))
        return LandscapeResult(
            kind=self.request.kind,
            genes=self.circuit.gene_names,
            snapshots=total,
            trajectory=trajectory,
            warnings=warnings,
        )
