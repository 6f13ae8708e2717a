"""Guards against a step that is too long. Clipping would hide the nonsense that it gives."""

import math

import numpy as np

from driftwell.arrays import Array
from driftwell.errors import InvalidRequest
from driftwell.simulation.dynamics import Dynamics

# Both methods damp a decay of rate λ only while λ·dt is below this.
STABLE_BELOW = 2.0
# One step and two half steps may differ by this share of a variable's largest value.
TOLERANCE = 0.03
MOST_PROBES = 64


def rounded_down(dt: float) -> float:
    """To one significant digit."""
    unit = 10.0 ** math.floor(math.log10(dt))
    return float(f"{math.floor(dt / unit + 1e-9) * unit:.1g}")


def require_stable(dynamics: Dynamics) -> None:
    """Refuses a step that the decay rates alone make unstable."""
    circuit = dynamics.circuit
    rates = {gene.name: gene.degradation for gene in circuit.genes}
    for p in () if dynamics.frozen else circuit.promoters:
        rates[p.name] = max(p.turnover(0, 1), p.turnover(1, 0))
    name = max(rates, key=rates.__getitem__, default="")
    if dynamics.method != "adaptive" and rates.get(name, 0) * dynamics.dt >= STABLE_BELOW:
        raise InvalidRequest(
            "/dt",
            f"A step of {dynamics.dt:g} is unstable, since '{name}' relaxes at rate "
            f"{rates[name]:g}. Set `dt` to {rounded_down(0.1 / rates[name]):g} or less.",
        )


def shorter_step(dynamics: Dynamics, states: Array) -> float | None:
    """A step that resolves the drift at these states [row, sample], if `dt` does not.

    Steep regulation makes a circuit stiff only in places, so this looks where a run has been.
    """
    if dynamics.method == "adaptive":
        return None
    states = states[:, :: -(-states.shape[1] // MOST_PROBES)]
    rate = dynamics.circuit.drift(states, dynamics.frozen)

    def step(state: Array, rate: Array, dt: float) -> Array:
        if dynamics.method == "heun":
            rate = (rate + dynamics.circuit.drift(state + dt * rate, dynamics.frozen)) / 2
        return state + dt * rate

    def resolves(dt: float, tolerance: float) -> bool:
        whole, half = step(states, rate, dt), step(states, rate, dt / 2)
        halves = step(half, dynamics.circuit.drift(half, dynamics.frozen), dt / 2)
        scale = np.maximum(states, halves).max(axis=1, keepdims=True)
        scale = np.maximum(scale, dynamics.circuit.smallest_scale)
        return bool((np.abs(whole - halves) <= tolerance * scale).all())

    with np.errstate(over="ignore", invalid="ignore"):
        if resolves(dynamics.dt, TOLERANCE):
            return None
        trials = (dynamics.dt / 2**halvings for halvings in range(1, 100))
        return rounded_down(next((dt for dt in trials if resolves(dt, TOLERANCE / 30)), 1e-30))
