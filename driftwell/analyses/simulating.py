"""The request fields that all simulating analyses share, and what they turn into."""

import secrets
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import AfterValidator, Field

from driftwell.analyses.base import CircuitRequest, Notice
from driftwell.analyses.steady import held_state
from driftwell.arrays import Array
from driftwell.circuits.document import CircuitDocument
from driftwell.circuits.equations import Circuit
from driftwell.errors import InvalidRequest, LimitExceeded, require_known
from driftwell.schema import (
    Items,
    Model,
    Named,
    NonNegative,
    Positive,
    PositiveCount,
    Seed,
    either,
)
from driftwell.simulation.dynamics import Dynamics, Method
from driftwell.simulation.ensemble import Ensemble
from driftwell.simulation.step_size import require_stable
from driftwell.simulation.timeline import MOST_STEPS, Pulses, step_count


class Spread(Model):
    """A starting value that each cell draws from a normal distribution, clipped to range."""

    mean: NonNegative | None = Field(default=None, description="The usual start when null.")
    sd: NonNegative = Field(default=0.0, description="Standard deviation between cells.")


if TYPE_CHECKING:
    Start = float | Spread
else:
    Start = either(NonNegative, Spread, dict | list | Spread)

Initial = Annotated[
    Named[Start],
    Field(description="Starting values. A gene's usual start is 1/degradation, a promoter's m0."),
]
Cells = Annotated[PositiveCount, Field(description="The number of cells.")]
Duration = Annotated[NonNegative, Field(description="The time at which the run ends.")]
Frozen = Annotated[bool, Field(description="Holds methylation still, noise included.")]


class Pulse(Model):
    """An input's level from `start` up to `end`."""

    start: NonNegative = Field(description="When the pulse begins.")
    end: NonNegative = Field(description="When it ends.")
    level: NonNegative = Field(description="The input's level meanwhile.")


def _in_order(pulses: list[Pulse]) -> list[Pulse]:
    pulses = sorted(pulses, key=lambda pulse: (pulse.start, pulse.end))
    for pulse in pulses:
        if pulse.end < pulse.start:
            raise ValueError(f"The pulse at {pulse.start:g} ends before it starts. Raise `end`")
    for earlier, later in pairwise(pulses):
        if later.start < earlier.end * (1 - 1e-13):
            raise ValueError(f"Two pulses overlap at t = {later.start:g}. Give each time one level")
    return pulses


Inputs = Annotated[
    Named[Annotated[Items[Pulse], AfterValidator(_in_order)]],
    Field(description="Pulses of each input, which is 0 elsewhere."),
]


class SimulationRequest(CircuitRequest):
    dt: Positive | None = Field(default=None, description="The time step; the circuit's when null.")
    method: Method = Field(
        default="euler",
        description="Euler–Maruyama as in the paper; stochastic Heun, which allows a far longer "
        "step; or SciPy's adaptive steps, without noise.",
    )
    seed: Seed | None = Field(default=None, description="Fixes the noise. Drawn when null.")
    noise: bool = Field(default=True, description="False switches noise off.")

    def settle(self, document: CircuitDocument) -> None:
        """Fills in what was left open. A `dt` that is a parameter stays open to overrides."""
        if self.seed is None:
            self.seed = secrets.randbits(53)
        if self.dt is None and not isinstance(document.dt, str):
            self.dt = document.dt

    def dynamics(self, circuit: Circuit, frozen: bool = False, runs: bool = True) -> Dynamics:
        """The method and the step are checked only if some cell `runs` on them."""
        dt, seed = self.dt or circuit.dt, self.seed or 0
        dynamics = Dynamics(circuit, dt, self.method, seed, self.noise, frozen)
        if not runs:
            return dynamics
        if self.method == "adaptive" and dynamics.noisy:
            raise InvalidRequest(
                "/method", "`adaptive` cannot apply noise. Set `noise` to false, or use `heun`."
            )
        require_stable(dynamics)
        return dynamics


def starting_state(
    circuit: Circuit, *layers: tuple[str, dict[str, Any]], levels: dict[str, float] | None = None
) -> tuple[Array, Array]:
    """Mean and sd by row. Each layer is a pointer and an `initial`; later ones win."""
    mean, sd = held_state(circuit, {}, levels or {}), np.zeros(len(circuit.rows))
    for prefix, initial in layers:
        for name, start in initial.items():
            require_known(name, circuit.variables, "gene or promoter", f"{prefix}/{name}")
            spread = start if isinstance(start, Spread) else Spread(mean=start)
            row = circuit.rows.index(name)
            mean[row], sd[row] = mean[row] if spread.mean is None else spread.mean, spread.sd
            if name in circuit.promoter_names and mean[row] > 1:
                raise InvalidRequest(
                    f"{prefix}/{name}", "Methylation is a fraction. Give a value from 0 to 1."
                )
    return mean, sd


def ensemble_of(
    dynamics: Dynamics,
    cells: int,
    *layers: tuple[str, dict[str, Any]],
    levels: dict[str, float] | None = None,
) -> Ensemble:
    return Ensemble(dynamics, cells, *starting_state(dynamics.circuit, *layers, levels=levels))


def pulses_of(circuit: Circuit, inputs: dict[str, list[Pulse]]) -> Pulses:
    for name in inputs:
        require_known(name, circuit.inputs, "input", f"/inputs/{name}")
    return [[(p.start, p.end, p.level) for p in inputs.get(name, [])] for name in circuit.inputs]


def checked_steps(t_end: float, dt: float, pointer: str = "/t_end") -> int:
    steps = step_count(t_end, dt)
    if steps > MOST_STEPS:
        raise LimitExceeded(
            pointer,
            f"This needs {steps:.3g} steps, and the work of one cell is limited to "
            f"{MOST_STEPS:.3g}. Shorten the run or lengthen `dt`.",
        )
    return steps


def step_warnings(shorter: float | None, subject: str = "The step") -> list[Notice]:
    if shorter is None:
        return []
    message = f"{subject} is too long to follow this circuit. Set `dt` to {shorter:g} or less."
    return [Notice(code="step_too_long", message=message)]
