"""Every steady state of a circuit, frozen or full."""

from typing import Any

from pydantic import Field

from driftwell.analyses.base import Cost, Headline, Result, SinglePartAnalysis, Table, tidy
from driftwell.analyses.steady import (
    FixedPoint,
    SteadyRequest,
    completeness_warnings,
    fixed_points,
    point_counts,
    search_work,
)
from driftwell.equilibria.search import find_roots


class FixedPointsRequest(SteadyRequest):
    pass


class FixedPointsResult(Result):
    points: list[FixedPoint] = Field(description="Ordered by the first variable's value.")
    complete: bool = Field(description="Whether the search proved that there are no others.")

    def table(self) -> Table:
        rows: list[tuple[Any, ...]] = [
            (index, point.stable, point.eigenvalues[0][0], name, value)
            for index, point in enumerate(self.points)
            for name, value in point.state.items()
        ]
        return tidy(["point", "stable", "growth_rate", "variable", "value"], rows)

    def headline(self) -> Headline:
        return point_counts(self.points)


class FixedPoints(SinglePartAnalysis[FixedPointsRequest, FixedPointsResult]):
    """All steady states with their stability, at frozen methylation or of the full system."""

    name = "fixed-points"
    example = {"circuit": "fate-toggle", "methylation": {"m_x": 0.16, "m_y": 0.16}}
    request_model = FixedPointsRequest
    result_model = FixedPointsResult
    less_work = less_output = "Use a smaller circuit"

    def plan(self) -> Cost:
        self.system, self.held = self.request.held(self.circuit)
        self.require_shape(len(self.system.free) > 0, "a gene, or a promoter that is not frozen")
        return Cost(1, search_work(self.circuit), 30 * len(self.circuit.variables))

    def compute(self) -> FixedPointsResult:
        roots = find_roots(self.system, self.held[:, None])
        complete = bool(roots.complete[0])
        return FixedPointsResult(
            points=fixed_points(self.system, roots),
            complete=complete,
            warnings=completeness_warnings(complete),
        )
