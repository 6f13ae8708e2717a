"""The request and the result of `landscape`."""

from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from pydantic import Field

from driftwell.analyses.base import (
    Headline,
    Result,
    Table,
    tidy,
)
from driftwell.analyses.simulating import (
    Duration,
    Initial,
    SimulationRequest,
)
from driftwell.analyses.slow_paths import Trajectory
from driftwell.analyses.steady import SteadyRequest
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
    along: Along | None = Field(
        default=None, description="Move with methylation, from a start. Null holds it still."
    )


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
