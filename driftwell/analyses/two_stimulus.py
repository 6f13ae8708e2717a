"""What the analyses of the two-stimulus protocol share."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from driftwell.analyses.base import CircuitChoice, Notice
from driftwell.analyses.simulating import (
    Cells,
    Frozen,
    Initial,
    SimulationRequest,
    checked_steps,
    ensemble_of,
    step_warnings,
)
from driftwell.arrays import Array
from driftwell.circuits.catalogue import default_circuit
from driftwell.circuits.equations import Circuit
from driftwell.errors import InvalidRequest, require_known
from driftwell.limits import Limits
from driftwell.schema import Model, Name, NonNegative, Positive
from driftwell.simulation.ensemble import Ensemble
from driftwell.simulation.protocol import Protocol
from driftwell.simulation.step_size import shorter_step
from driftwell.simulation.timeline import Timeline, even_steps, step_count

SHAPE = "an input to dose and a promoter to read"
SATURATED, COARSE = 0.9, 0.4
USUAL_DOSES = np.linspace(0, 2, 100).tolist()


class Priming(Model):
    """The first stimulus."""

    strength: NonNegative = Field(default=2.0, description="The input's level while priming.")
    duration: NonNegative = Field(default=10.0, description="How long priming lasts.")


class ProtocolRequest(SimulationRequest):
    circuit: CircuitChoice = Field(
        default=default_circuit("dose-response"), description="A preset's name, or a document."
    )
    priming: Priming = Field(default_factory=Priming, description="The first stimulus.")
    gap: NonNegative = Field(default=2.0, description="The rest between the two stimuli.")
    test_duration: Positive = Field(default=2.0, description="How long the test dose lasts.")
    readout_window: NonNegative | None = Field(
        default=None,
        description="The response is mean occupancy over this last stretch of the test. "
        "When null: 1, or all of a shorter test.",
    )
    input: Name | None = Field(default=None, description="The input to dose; else the first.")
    promoter: Name | None = Field(default=None, description="The one to read; else the first.")
    cells: Cells = 100
    initial: Initial = {}
    frozen: Frozen = False

    def protocol(self, circuit: Circuit) -> Protocol:
        self.input = self.input or circuit.inputs[0]
        self.promoter = self.promoter or circuit.promoter_names[0]
        require_known(self.input, circuit.inputs, "input", "/input")
        require_known(self.promoter, circuit.promoter_names, "promoter", "/promoter")
        if self.readout_window is None:
            self.readout_window = min(1.0, self.test_duration)
        if self.readout_window > self.test_duration:
            raise InvalidRequest("/readout_window", "Give at most `test_duration`.")
        return Protocol(
            *(self.priming.strength, self.priming.duration, self.gap),
            *(self.test_duration, self.readout_window),
            circuit.inputs.index(self.input),
            circuit.promoter_names.index(self.promoter),
        )

    def ensemble(self, circuit: Circuit) -> Ensemble:
        """Cells that would all be alike are run as one."""
        dynamics = self.dynamics(circuit, self.frozen)
        ensemble = ensemble_of(dynamics, self.cells, ("/initial", self.initial))
        return ensemble if dynamics.noisy or ensemble.sd.any() else replace(ensemble, cells=1)


def check_protocol(protocol: Protocol, ensemble: Ensemble, doses: int, limits: Limits) -> None:
    """All doses run side by side, so what they hold at once is bounded like a result."""
    dynamics = ensemble.dynamics
    checked_steps(protocol.t_end, dynamics.dt, "/dt")
    if protocol.test_duration < 1e-9 * protocol.t_end:
        raise InvalidRequest(
            "/test_duration", "The test is too short beside the rest. Lengthen it."
        )
    records = step_count(protocol.readout_window, dynamics.dt)
    held = ensemble.cells * doses * dynamics.recorded_rows
    held = held * records if dynamics.method == "adaptive" else held + 10 * records
    limits.enforce(
        "max_result_numbers", held, "numbers", "Use fewer `cells` or doses, or a longer `dt`"
    )


def time_course(ensemble: Ensemble, protocol: Protocol, dose: float) -> tuple[Array, Array, Array]:
    """Times, the mean state [row, time] and the promoter's mean occupancy, at one dose."""
    circuit, dt = ensemble.dynamics.circuit, ensemble.dynamics.dt
    pulses = protocol.pulses(len(circuit.inputs), dose)
    timeline = Timeline.build(protocol.t_end, dt, even_steps(protocol.t_end, dt, 281), pulses)
    records = ensemble.records(timeline, np.arange(ensemble.cells))
    mean = np.concatenate([stretch.mean(axis=2) for stretch in records]).T
    variables = len(circuit.variables)
    states = np.vstack([mean[:variables], timeline.levels[timeline.recorded].T])
    return timeline.times, states, mean[variables + protocol.promoter]


def step_check(ensemble: Ensemble, protocol: Protocol, dose: float) -> list[Notice]:
    _, states, _ = time_course(replace(ensemble, cells=1), protocol, dose)
    return step_warnings(shorter_step(ensemble.dynamics, states))


def curve_warnings(lowest_peak: float, bracketed: bool, rise: float) -> list[Notice]:
    warnings = []
    if not bracketed:
        message = (
            "An EC50 is null, since its curve does not rise through half of its maximum. "
            "Let `doses` run from 0 to where the response saturates."
        )
        warnings.append(Notice(code="no_ec50", message=message))
    elif rise > COARSE:
        message = (
            f"A curve rises by {rise:.0%} between two doses, so an interpolated EC50 is rough. "
            "Add `doses` where it rises."
        )
        warnings.append(Notice(code="coarse_doses", message=message))
    if lowest_peak < SATURATED:
        message = (
            f"A curve reaches only {lowest_peak:.2f}. Its EC50 is read at half of that, which "
            "understates both it and the shift. Extend `doses`."
        )
        warnings.append(Notice(code="unsaturated", message=message))
    return warnings
