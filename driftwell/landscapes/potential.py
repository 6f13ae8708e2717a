"""The potential along one coordinate, with its wells and barriers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from driftwell.arrays import Array
from driftwell.circuits.equations import Circuit

Force = Callable[[Array], Array]
# Integrals and turning points use their own fine grid, so they do not depend on `resolution`.
FINE = 2001
NODES, WEIGHTS = np.polynomial.legendre.leggauss(4)


@dataclass(frozen=True)
class Feature:
    position: tuple[float, ...]
    height: float
    between: tuple[int, ...] = ()  # for a barrier, its two wells


@dataclass(frozen=True)
class Surface:
    axes: dict[str, Array]
    heights: Array
    wells: list[Feature]
    barriers: list[Feature]


def along_level(circuit: Circuit, held: Array) -> Force:
    def force(x: Array) -> Array:
        states = np.multiply.outer(held, np.ones_like(x))
        states[0] = x
        return np.asarray(circuit.drift(states, frozen=True)[0])

    return force


def along_difference(circuit: Circuit, held: Array, u: float) -> Force:
    """The drift of v = (x − y)/2 where (x + y)/2 = u."""

    def force(v: Array) -> Array:
        states = np.multiply.outer(held, np.ones_like(v))
        states[0], states[1] = u + v, u - v
        drift = circuit.drift(states, frozen=True)
        return np.asarray((drift[0] - drift[1]) / 2)

    return force


def potential(force: Force, name: str, grid: Array, landmarks: Array) -> Surface:
    """U = −∫ force from 0. `landmarks` are known roots, which may lie too close for any grid."""
    low, high = grid[0], grid[-1]
    landmarks = np.unique(landmarks)
    between = (landmarks[1:] + landmarks[:-1]) / 2
    near_ends = (high - low) * np.geomspace(1e-9, 1e-2, 100)
    wanted = [np.linspace(low, high, FINE), low + near_ends, high - near_ends, between]
    probes = np.unique(np.clip(np.concatenate(wanted), low, high))
    pushes = force(probes)
    # The ends are walls, so a force that points at one makes a well there.
    moving = np.abs(pushes) > 1e-14 * np.abs(pushes).max()
    places = np.concatenate([[low], probes[moving], [high]])
    signs = np.concatenate([[1], np.sign(pushes[moving]), [-1]])
    turns = []
    for index in np.flatnonzero(np.diff(signs)):
        if index in (0, len(places) - 2):
            turns.append(low if index == 0 else high)
        else:
            left, right = places[index : index + 2]
            turns.append(brentq(lambda x: force(np.array(x)), left, right, xtol=1e-15 * high))

    nodes = np.unique(np.concatenate([probes, grid, turns, [0]]))
    half = np.diff(nodes) / 2
    samples = force((nodes[:-1] + half)[:, None] + half[:, None] * NODES)
    work = np.concatenate([[0], np.cumsum(half * (samples * WEIGHTS).sum(axis=1))])
    heights = work[np.searchsorted(nodes, 0)] - work
    at_turns = heights[np.searchsorted(nodes, turns)].tolist()
    # Wells and barriers alternate, with a well at each end.
    wells = [Feature((turns[i],), at_turns[i]) for i in range(0, len(turns), 2)]
    barriers = [
        Feature((turns[i],), at_turns[i], (i // 2, i // 2 + 1)) for i in range(1, len(turns), 2)
    ]
    return Surface({name: grid}, heights[np.searchsorted(nodes, grid)], wells, barriers)
