"""The two-stimulus protocol: prime, rest, then test at many doses."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from driftwell.arrays import Array
from driftwell.simulation.ensemble import Ensemble, propagate
from driftwell.simulation.timeline import Pulses, Timeline, in_steps, step_count


@dataclass(frozen=True)
class Protocol:
    strength: float
    duration: float
    gap: float
    test_duration: float
    readout_window: float
    input: int  # among the inputs
    promoter: int  # among the promoters

    @property
    def test_start(self) -> float:
        return self.duration + self.gap

    @property
    def t_end(self) -> float:
        return self.test_start + self.test_duration

    @property
    def naive(self) -> "Protocol":
        return replace(self, strength=0.0)

    def pulses(self, inputs: int, dose: float) -> Pulses:
        train = [(0.0, self.duration, self.strength), (self.test_start, self.t_end, dose)]
        return [train if index == self.input else [] for index in range(inputs)]

    def work(self, ensemble: Ensemble, doses: int) -> float:
        dt = ensemble.dynamics.dt
        records = step_count(self.readout_window, dt)
        tested = replace(ensemble, cells=ensemble.cells * doses)
        test = tested.work(step_count(self.test_duration, dt), records)
        repeats = doses if ensemble.dynamics.method == "adaptive" and not ensemble.sd.any() else 1
        return ensemble.work(step_count(self.test_start, dt), 1) + test * repeats + 1e5


@lru_cache(maxsize=256)
def _phases(protocol: Protocol, dt: float, inputs: int) -> tuple[Timeline, Timeline, Array]:
    """Before the test, the test, and the trapezoid weights of the test's records."""
    opens = protocol.t_end - protocol.readout_window
    steps = np.arange(in_steps(opens, dt) // 1, step_count(protocol.t_end, dt) + 1)
    whole = Timeline.build(protocol.t_end, dt, steps, protocol.pulses(inputs, 0.0))
    before, test = whole.cut(protocol.test_start)
    test.levels[:] = 0  # each cell brings its own dose
    times = test.times
    # A window that opens inside a step takes that step's share of the straight line.
    inside = np.diff(np.maximum(times, opens))
    lean = inside / np.maximum(np.diff(times), 1e-300) / 2
    weights = np.append(inside * lean, 0) + np.append(0, inside * (1 - lean))
    if not weights.any():
        weights[-1] = 1
    return before, test, weights / weights.sum()


def respond(ensemble: Ensemble, protocol: Protocol, doses: Array) -> tuple[Array, float]:
    """Mean occupancy over the readout window at each dose, and m − m0 as the test begins."""
    dynamics, cells = ensemble.dynamics, np.arange(ensemble.cells)
    circuit, variables = dynamics.circuit, len(dynamics.circuit.variables)
    before, test, weights = _phases(protocol, dynamics.dt, len(circuit.inputs))
    state = ensemble.start(cells)
    for _ in propagate(dynamics, before, state, cells):
        pass
    m = state[len(circuit.genes) + protocol.promoter].mean()

    # A cell meets every dose with the same noise, which keeps the curve smooth.
    state = np.tile(state, len(doses))
    state[variables + protocol.input] = np.repeat(doses, len(cells))
    response, done = np.zeros(state.shape[1]), 0
    for records in propagate(dynamics, test, state, np.tile(cells, len(doses))):
        occupancy = records[:, variables + protocol.promoter]
        response += (weights[done : done + len(records), None] * occupancy).sum(axis=0)
        done += len(records)
    return response.reshape(len(doses), -1).mean(axis=1), m - circuit.promoters[
        protocol.promoter
    ].m0


def ec50(doses: Array, response: Array) -> float | None:
    """Where a curve first reaches half of its own maximum; None if the doses do not bracket it."""
    order = np.argsort(doses, kind="stable")
    doses, response, half = doses[order], response[order], response.max() / 2
    first = int(np.argmax(response >= half))
    if first == 0:
        return None
    return float(np.interp(half, response[first - 1 : first + 1], doses[first - 1 : first + 1]))


def widest_rise(doses: Array, response: Array) -> float:
    """The largest rise from one dose to the next, as a share of the maximum."""
    return float(np.diff(response[np.argsort(doses)]).max(initial=0) / (response.max() or 1))
