"""Noise-free integration through SciPy's LSODA, restarted at each pulse edge."""

import warnings
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.integrate import LSODA

from driftwell.arrays import Array
from driftwell.errors import RunFailed
from driftwell.progress import checkpoint
from driftwell.simulation.dynamics import CEILING, Dynamics
from driftwell.simulation.timeline import Timeline

RTOL, ATOL = 1e-9, 1e-13
MOST_STEPS = 1_000_000


def propagate(
    dynamics: Dynamics, timeline: Timeline, state: Array, cells: Array
) -> Iterator[Array]:
    """Moves state[row, cell] in place, and yields records[time, row, cell]."""
    circuit = dynamics.circuit
    starts, twin = np.unique(state, axis=1, return_inverse=True)
    paths = np.stack([_path(dynamics, timeline, start) for start in starts.T], axis=-1)
    variables = len(circuit.variables)
    state[:variables] = paths[:variables, -1, twin]
    seen = paths[:, timeline.recorded]
    occupancy = [site.occupancy(seen)[0] for site in circuit.sites[: len(circuit.promoters)]]
    yield np.stack([*seen[:variables], *occupancy], axis=1)[:, :, twin]


def _path(dynamics: Dynamics, timeline: Timeline, start: Array) -> Array:
    """The state as each leg begins, indexed [row, leg]."""
    times, variables = timeline.legs["time"], len(dynamics.circuit.variables)
    path = np.repeat(start[:, None], len(times), axis=1)
    path[variables:] += timeline.levels.T
    edges = np.flatnonzero(np.diff(timeline.levels, axis=0).any(axis=1)) + 1
    for first, last in pairwise(sorted({0, *edges, len(times) - 1})):
        elapsed = times[first + 1 : last + 1] - times[first]
        states = integrate(dynamics, path[:, first], elapsed, times[first])
        path[:variables, first + 1 : last + 1] = states[:variables]
    return path


def integrate(dynamics: Dynamics, start: Array, times: Array, since: float = 0.0) -> Array:
    """States [row, time] at rising `times` after `start`, with the inputs held."""
    circuit = dynamics.circuit
    solver = LSODA(
        lambda _, state: circuit.drift(state, dynamics.frozen),
        0.0,
        start,
        times[-1],
        rtol=RTOL,
        atol=ATOL * min(1.0, circuit.smallest_scale),
    )
    states, filled = np.empty((len(start), len(times))), 0
    with warnings.catch_warnings(action="ignore"):  # a failure is reported below
        for _ in range(MOST_STEPS):
            solver.step()
            checkpoint()
            if not np.abs(solver.y).max() <= CEILING:
                raise dynamics.diverged(int(np.argmax(np.abs(solver.y))), since + solver.t)
            if solver.status == "failed":
                break
            reached = int(np.searchsorted(times, solver.t, side="right"))
            if reached > filled:
                states[:, filled:reached] = solver.dense_output()(times[filled:reached])
                filled = reached
            if solver.status == "finished":
                return circuit.clip(states)
    raise RunFailed(
        f"The adaptive method could not get past t = {since + solver.t:.6g}. "
        "Shorten the run, or use `heun` with a small `dt`."
    )
