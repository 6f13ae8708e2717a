"""Paths through methylation space, as several analyses report them."""

from pydantic import Field

from driftwell.analyses.base import Notice
from driftwell.analyses.steady import Series, State
from driftwell.arrays import Array, by_name
from driftwell.circuits.equations import Circuit
from driftwell.equilibria.slow import ReducedPath
from driftwell.schema import Output

WORK_PER_PATH = 5e7  # in cell-steps of the toggle


class Jump(Output):
    t: float = Field(description="When the branch ended.")
    before: State
    after: State


class Trajectory(Output):
    t: list[float] = Field(description="The times.")
    state: Series
    jumps: list[Jump] = Field(description="Where a reduced path fell off a fold.")


def trajectory_of(circuit: Circuit, times: Array, path: ReducedPath) -> Trajectory:
    names = circuit.variables
    jumps = [
        Jump(t=jump.t, before=by_name(names, jump.before), after=by_name(names, jump.after))
        for jump in path.jumps
    ]
    return Trajectory(t=times.tolist(), state=by_name(names, path.states), jumps=jumps)


def tipping_warnings(tipped: bool) -> list[Notice]:
    message = (
        "The reduced path sat exactly on an unstable state, and was nudged toward more of the "
        "first gene. Move `initial` a little to choose the side yourself."
    )
    return [Notice(code="symmetric_start", message=message)] if tipped else []
