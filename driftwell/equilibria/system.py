"""A circuit with some rows free and the others held, and Newton's method on it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from driftwell.arrays import Array
from driftwell.circuits.equations import Circuit

NEWTON_STEPS, NEWTON_TOLERANCE = 30, 1e-10


def inverse(matrices: Array) -> Array:
    """Of matrices[i, j, k]. A singular or overflowed one gives zeros, which move nothing."""
    with np.errstate(all="ignore"):
        if len(matrices) == 2:  # the common case, where LAPACK's overhead is ten times the work
            (a, b), (c, d) = matrices
            found = np.array([[d, -b], [-c, a]]) / (a * d - b * c)
        else:
            stack = matrices.transpose(2, 0, 1)
            usable = np.isfinite(np.linalg.slogdet(stack)[1])[:, None, None]
            found = np.linalg.inv(np.where(usable, stack, np.eye(len(matrices)))) * usable
            found = found.transpose(1, 2, 0)
    return np.where(np.isfinite(found).all(axis=(0, 1)), found, 0)


def apply(matrices: Array, vectors: Array) -> Array:
    """matrices[i, j, k] · vectors[j, k], indexed [i, k]."""
    product: Array = np.einsum("ijk,jk->ik", matrices, vectors)
    return product


def _unbatched(states: Array) -> Array:
    """NumPy is several times quicker on scalars than on arrays of one."""
    return states[:, 0] if states.shape[1:] == (1,) else states


@dataclass(frozen=True)
class System:
    circuit: Circuit
    frozen: bool

    @cached_property
    def free(self) -> Array:
        """The rows that move. A promoter with no rates stays where it is, frozen or not."""
        moving = [not self.frozen and p.r_m + p.p_m > 0 for p in self.circuit.promoters]
        return np.flatnonzero([True] * len(self.circuit.genes) + moving)

    @cached_property
    def names(self) -> list[str]:
        return [self.circuit.rows[row] for row in self.free]

    @cached_property
    def decay(self) -> Array:
        """A typical relaxation rate of each free row, as a column."""
        rates = [gene.degradation for gene in self.circuit.genes]
        rates += [p.r_m * (1 + p.c) + p.p_m for p in self.circuit.promoters]
        return np.array(rates)[self.free, None]

    def scale(self, states: Array) -> Array:
        """What differences in the free rows are measured against."""
        is_gene = self.free[:, None] < len(self.circuit.genes)
        floor = 1e-5 * np.where(is_gene, self.circuit.smallest_scale, 1)
        return np.asarray(np.abs(states[self.free]) + floor)

    def drift(self, states: Array) -> Array:
        return self.circuit.drift(_unbatched(states), self.frozen).reshape(states.shape)[self.free]

    def jacobian(self, states: Array) -> Array:
        """Indexed [state, i, j]."""
        whole = self.circuit.jacobian(_unbatched(states)).reshape(len(states), *states.shape)
        return whole[self.free[:, None], self.free].transpose(2, 0, 1)

    def eigenvalues(self, states: Array) -> Array:
        return np.linalg.eigvals(self.jacobian(states))

    def stable(self, states: Array) -> Array:
        return np.asarray((self.eigenvalues(states).real < 0).all(axis=1))

    def newton(self, states: Array, steps: int = NEWTON_STEPS) -> tuple[Array, Array]:
        """Roots near states[row, k], kept in range, and which of them converged."""
        states = states.copy()
        with np.errstate(all="ignore"):
            for _ in range(steps):
                drift = self.drift(states)
                move = apply(inverse(self.jacobian(states).transpose(1, 2, 0)), drift)
                states[self.free] -= np.where(np.isfinite(move), move, 0)
                states = self.circuit.clip(states)
                allowed = NEWTON_TOLERANCE * self.scale(states)
                done = (
                    (np.abs(move) <= allowed) & (np.abs(drift) <= 1e4 * allowed * self.decay)
                ).all(0)
                if done.all():
                    break
        return states, np.asarray(done)
