"""The flow of two free variables (Figure 2b)."""

import numpy as np
from contourpy import contour_generator
from pydantic import Field

from driftwell.analyses.base import (
    CircuitChoice,
    Cost,
    Headline,
    Result,
    SinglePartAnalysis,
    Table,
    tidy,
)
from driftwell.analyses.steady import (
    FixedPoint,
    SteadyRequest,
    completeness_warnings,
    fixed_points,
    point_counts,
    search_work,
)
from driftwell.arrays import Array, by_name
from driftwell.circuits.catalogue import default_circuit
from driftwell.equilibria.search import find_roots
from driftwell.landscapes.extent import view_limits
from driftwell.schema import GridSize

NULLCLINE_GRID = 401


class PhasePortraitRequest(SteadyRequest):
    circuit: CircuitChoice = Field(
        default=default_circuit("phase-portrait"), description="A preset's name, or a document."
    )
    resolution: GridSize = Field(default=25, description="Points of the field along each axis.")


class PhasePortraitResult(Result):
    variables: list[str] = Field(description="The first and the second coordinate.")
    axes: dict[str, list[float]] = Field(description="The grid's values of each.")
    field: dict[str, list[list[float]]] = Field(description="Each one's rate, [first][second].")
    nullclines: dict[str, list[dict[str, list[float]]]] = Field(
        description="For each variable, the curves on which its rate is 0."
    )
    points: list[FixedPoint] = Field(description="The fixed points.")

    def table(self) -> Table:
        first, second = (self.axes[name] for name in self.variables)
        rows = [
            (a, b, name, self.field[name][i][j])
            for name in self.variables
            for i, a in enumerate(first)
            for j, b in enumerate(second)
        ]
        return tidy([*self.variables, "variable", "rate"], rows)

    def headline(self) -> Headline:
        return point_counts(self.points)


class PhasePortrait(SinglePartAnalysis[PhasePortraitRequest, PhasePortraitResult]):
    """The vector field, nullclines and fixed points of two free variables."""

    name = "phase-portrait"
    example = {"circuit": "fate-toggle", "methylation": {"m_x": 0.5, "m_y": 0.5}}
    request_model = PhasePortraitRequest
    result_model = PhasePortraitResult
    less_work = "Lower `resolution`"

    def plan(self) -> Cost:
        self.system, self.held = self.request.held(self.circuit)
        self.require_shape(
            len(self.system.free) == 2,
            "exactly two free variables: a gene and a promoter, or two genes with `methylation` "
            "given to freeze the promoters",
        )
        nodes = self.request.resolution**2
        work = search_work(self.circuit, nodes / 100, searches=3)
        return Cost(1, work, max(2, len(self.circuit.rows)) * nodes + 10 * NULLCLINE_GRID)

    def compute(self) -> PhasePortraitResult:
        names, circuit = self.system.names, self.circuit
        roots = find_roots(self.system, self.held[:, None])
        tops = np.append(
            view_limits(self.system, self.held, roots), np.ones(len(circuit.promoters))
        )
        tops = tops[self.system.free]
        axes = np.linspace(0, tops, self.request.resolution).T
        # A sliver below 0 makes the sign change that a nullcline on the boundary needs.
        shares = np.union1d(
            np.linspace(0, 1, NULLCLINE_GRID), [-1e-9, *np.geomspace(1e-6, 1e-2, 30)]
        )
        fine = np.outer(tops, shares)
        nullclines = {
            name: [
                by_name(names, np.asarray(line).clip(0).T)
                for line in contour_generator(fine[0], fine[1], rate.T).lines(0)
            ]
            for name, rate in zip(names, self._field(fine), strict=True)
        }
        return PhasePortraitResult(
            variables=names,
            axes=by_name(names, axes),
            field=by_name(names, self._field(axes)),
            nullclines=nullclines,
            points=fixed_points(self.system, roots),
            warnings=completeness_warnings(roots.complete[0]),
        )

    def _field(self, axes: Array) -> Array:
        states = np.multiply.outer(self.held, np.ones((axes.shape[1],) * 2))
        states[self.system.free] = np.meshgrid(*axes, indexing="ij")
        return self.system.drift(states)
