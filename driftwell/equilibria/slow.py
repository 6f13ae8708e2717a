"""The adiabatic reduction: methylation moves while expression stays on one stable branch."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import RK45

from driftwell.arrays import Array
from driftwell.circuits.equations import Circuit
from driftwell.equilibria.system import System
from driftwell.errors import RunFailed
from driftwell.progress import checkpoint
from driftwell.simulation.adaptive import integrate
from driftwell.simulation.dynamics import Dynamics

NEAR = 0.1  # a root further off than this share of the levels is another branch
AT_THE_END = 1e-7  # how closely in methylation the end of a branch is located
PAST_THE_END = 1e-5  # where expression is let go; any nearer, and it lingers
MOST_STEPS, MOST_JUMPS, MOST_RESTLESS = 100_000, 1000, 12


@dataclass(frozen=True)
class Jump:
    t: float
    before: Array
    after: Array


@dataclass(frozen=True)
class ReducedPath:
    states: Array  # [row, time]
    jumps: list[Jump]
    tipped: bool  # it sat exactly on an unstable state, and was nudged off


def slow_rates(circuit: Circuit, states: Array) -> Array:
    return circuit.drift(states)[circuit.promoter_rows]


def slow_stability(circuit: Circuit, state: Array) -> bool:
    """Of a rest point under the slow flow, whose Jacobian is a Schur complement."""
    free, genes = System(circuit, frozen=False).free, len(circuit.genes)
    jacobian = circuit.jacobian(state)[free[:, None], free]
    fast, slow = slice(0, genes), slice(genes, None)
    response = np.linalg.solve(jacobian[fast, fast], jacobian[fast, slow])
    reduced = jacobian[slow, slow] - jacobian[slow, fast] @ response
    return bool((np.linalg.eigvals(reduced).real < 0).all())


def reduced_path(circuit: Circuit, start: Array, times: Array) -> ReducedPath:
    return _Follower(circuit, start).follow(times)


class _Follower:
    def __init__(self, circuit: Circuit, start: Array) -> None:
        self.circuit, self.fast = circuit, System(circuit, frozen=True)
        self.tipped = False
        self.state = self._settle(start, 0.0)

    def follow(self, times: Array) -> ReducedPath:
        rows = self.circuit.promoter_rows
        states = np.repeat(self.state[:, None], len(times), axis=1)
        jumps: list[Jump] = []
        solver = None
        t = 0.0
        for _ in range(MOST_STEPS):
            checkpoint()
            # Once methylation has stopped, an explicit solver would crawl to a far `t_end`.
            rates = slow_rates(self.circuit, self.state)
            speed = float(np.abs(rates).max())
            if (
                t >= times[-1]
                or speed < 1e-11 * max(p.r_m + p.p_m for p in self.circuit.promoters)
                or speed == 0
            ):
                states[:, times > t] = self.state[:, None]
                return ReducedPath(states, jumps, self.tipped)
            if solver is None:
                first = min(1e-3 / speed, times[-1] - t)
                solver = RK45(
                    self._rate,
                    t,
                    self.state[rows],
                    times[-1],
                    rtol=1e-8,
                    atol=1e-10,
                    first_step=first,
                )
            self.refused = False
            solver.step()
            if solver.status != "failed":
                within = (times > t) & (times <= solver.t)
                levels = solver.dense_output()(times[within])
                found, _ = self.fast.newton(self._with(np.column_stack([levels, solver.y])))
                states[:, within], self.state, t = found[:, :-1], found[:, -1], solver.t
            if solver.status == "failed" or (
                self.refused and solver.step_size * speed < AT_THE_END
            ):
                delay = PAST_THE_END / speed
                beyond = self._with((self.state[rows] + delay * rates)[:, None])[:, 0]
                before, self.state, solver = self.state, self._settle(beyond, t), None
                if not self._near(before, self.state):
                    jumps.append(Jump(t, before, self.state))
                states[:, (times > t) & (times <= t + delay)] = self.state[:, None]
                t += delay
            if len(jumps) > MOST_JUMPS:
                break
        raise RunFailed(f"The reduced path could not get past t = {t:.6g}. Lower `t_end`.")

    def _with(self, methylation: Array) -> Array:
        states = np.repeat(self.state[:, None], methylation.shape[1], axis=1)
        states[self.circuit.promoter_rows] = np.clip(methylation, 0, 1)
        return states

    def _near(self, a: Array, b: Array, share: float = NEAR) -> bool:
        genes = self.circuit.gene_rows
        allowed = share * np.maximum(np.maximum(a, b)[genes], self.circuit.smallest_scale)
        return bool((np.abs(a - b)[genes] <= allowed).all())

    def _rate(self, _: float, methylation: Array) -> Array:
        """NaN where the branch does not reach, which makes the solver try a shorter step."""
        if np.isfinite(methylation).all():
            root, converged = self.fast.newton(self._with(methylation[:, None]), steps=8)
            if converged[0] and self._near(self.state, root[:, 0]) and self.fast.stable(root)[0]:
                return slow_rates(self.circuit, root[:, 0])
        self.refused = True
        return np.full_like(methylation, np.nan)

    def _settle(self, state: Array, t: float) -> Array:
        """The attractor that expression falls into, at frozen methylation."""
        dynamics = Dynamics(self.circuit, self.circuit.dt, "adaptive", frozen=True)
        lifetime, waited, restless = 1 / self.fast.decay.min(), 0.0, 0
        # Just past a fold, expression creeps for very long. Only brisk motion counts against it.
        while restless < MOST_RESTLESS and waited < 1e9 * lifetime:
            wait = max(10 * lifetime, waited / 2)
            state, waited = integrate(dynamics, state, np.array([wait]))[:, 0], waited + wait
            restless += not self._near(
                state, state + lifetime * self.circuit.drift(state, True), 1e-3
            )
            roots, converged = self.fast.newton(state[:, None])
            root = roots[:, 0]
            if converged[0] and self._near(state, root, 0.01):
                rates, directions = np.linalg.eig(self.fast.jacobian(roots)[0])
                if rates.real.max() < 0:
                    return root
                if self._near(state, root, 1e-9):
                    direction = directions[:, np.argmax(rates.real)].real
                    direction *= np.sign(direction[np.argmax(np.abs(direction) > 1e-6)])
                    state[self.fast.free] += 0.02 * self.circuit.smallest_scale * direction
                    state, self.tipped = self.circuit.clip(state), True
        raise RunFailed(
            f"At t = {t:.6g}, expression reaches no steady state at frozen methylation; it may "
            "oscillate. There is no branch to follow, so use `trajectories` or the `full` path."
        )
