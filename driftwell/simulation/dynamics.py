"""What moves the cells, apart from where they start and when they are looked at."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from driftwell.arrays import Array
from driftwell.circuits.equations import Circuit
from driftwell.errors import RunFailed
from driftwell.kernel.tables import Tables, tabulate

Method = Literal["euler", "heun", "adaptive"]

# A level above this has diverged. Its square, summed over cells, is still finite.
CEILING = 1e100


@dataclass(frozen=True)
class Dynamics:
    circuit: Circuit
    dt: float
    method: Method = "euler"
    seed: int = 0
    noise: bool = False
    frozen: bool = False

    @cached_property
    def tables(self) -> Tables:
        return tabulate(self.circuit, self.frozen, self.noise)

    @property
    def noisy(self) -> bool:
        return bool(self.tables.noise.any())

    @property
    def key(self) -> Array:
        return np.array([self.seed % 2**32, self.seed >> 32], np.int64)

    @property
    def recorded_rows(self) -> int:
        """A record holds the variables, then each promoter's occupancy."""
        return len(self.circuit.variables) + len(self.circuit.promoters)

    def diverged(self, row: int, time: float) -> RunFailed:
        return RunFailed(
            f"The run diverged: '{self.circuit.rows[row]}' passed {CEILING:g} at t = {time:.6g}. "
            "Look for a `linear` term that outgrows its gene's degradation, or lower `dt`."
        )
