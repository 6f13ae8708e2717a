"""How far along each gene a picture of the state space has to reach."""

import numpy as np
from scipy.linalg import solve_continuous_lyapunov

from driftwell.arrays import Array
from driftwell.equilibria.enclosure import upper_bounds
from driftwell.equilibria.search import Roots
from driftwell.equilibria.system import System

MARGIN, LOOSEST_BOUND, TAIL_SDS = 1.2, 5, 6


def view_limits(system: System, held: Array, roots: Roots) -> Array:
    """The circuit's own bound, which stays put as methylation moves, unless it is too wide."""
    circuit = system.circuit
    bounds = upper_bounds(circuit, held[:, None])[0][:, 0]
    highest = roots.states[circuit.gene_rows].max(axis=1, initial=0)
    typical = np.maximum(highest, circuit.start()[circuit.gene_rows])
    return MARGIN * np.where(
        (bounds > 0) & (bounds < LOOSEST_BOUND * typical), bounds, 1.5 * typical
    )


def noisy_limits(system: System, held: Array, roots: Roots) -> tuple[Array, Array]:
    """Limits that also hold the density's tails, and the width of the narrowest well.

    Widths come from the linearised noise at each attractor, so inherited noise and feedback count.
    """
    tops, noise = view_limits(system, held, roots), system.circuit.noise()[system.free]
    narrowest = noise / np.sqrt(2 * system.decay[:, 0])
    tops = np.maximum(tops, tops / MARGIN + TAIL_SDS * narrowest)
    # Next to a bifurcation the linear width has no bound, though the true one has.
    farthest = 10 * tops
    for state, jacobian in zip(roots.attractors.T, system.jacobian(roots.attractors), strict=True):
        if np.linalg.eigvals(jacobian).real.max() < -1e-9 * np.abs(jacobian).max():
            sd = np.sqrt(np.abs(np.diag(solve_continuous_lyapunov(jacobian, -np.diag(noise**2)))))
            tops = np.clip(state[system.free] + TAIL_SDS * sd, tops, farthest)
            narrowest = np.minimum(narrowest, sd)
    return tops, narrowest
