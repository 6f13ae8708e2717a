"""What the analyses of steady states share: held values in, fixed points out."""

from typing import Annotated

import numpy as np
from pydantic import Field

from driftwell.analyses.base import CircuitRequest, Headline, Notice
from driftwell.arrays import Array, by_name
from driftwell.circuits.equations import Circuit
from driftwell.equilibria.search import Roots
from driftwell.equilibria.system import System
from driftwell.errors import require_known
from driftwell.schema import Fraction, Named, NonNegative, Output

Levels = Annotated[Named[NonNegative], Field(description="Constant input levels; 0 if not named.")]
State = Annotated[dict[str, float], Field(description="The value of each gene and promoter.")]
Series = Annotated[dict[str, list[float]], Field(description="Keyed by gene or promoter.")]

# In cell-steps of the toggle: one search alone, and each further problem of a batch.
WORK_PER_SEARCH, WORK_PER_PROBLEM = 5e6, 1e4


class SteadyRequest(CircuitRequest):
    methylation: Named[Fraction] | None = Field(
        default=None, description="Freezes every promoter: these as given, the rest at m0."
    )
    frozen: bool = Field(default=False, description="Freezes every promoter at m0.")
    inputs: Levels = {}

    def held(self, circuit: Circuit) -> tuple[System, Array]:
        system = System(circuit, self.frozen or self.methylation is not None)
        return system, held_state(circuit, self.methylation or {}, self.inputs)


def held_state(circuit: Circuit, methylation: dict[str, float], inputs: dict[str, float]) -> Array:
    state = circuit.start()
    for field, values, known, kind in (
        ("methylation", methylation, circuit.promoter_names, "promoter"),
        ("inputs", inputs, circuit.inputs, "input"),
    ):
        for name, value in values.items():
            require_known(name, known, kind, f"/{field}/{name}")
            state[circuit.rows.index(name)] = value
    return state


def search_work(circuit: Circuit, problems: float = 1, searches: float = 1) -> float:
    growth = max(1.0, circuit.size) ** 2
    return (WORK_PER_SEARCH * searches + WORK_PER_PROBLEM * problems) * growth


def methylation_grid(circuit: Circuit, held: Array, resolution: int, nodes: Array) -> Array:
    """States at numbered nodes of the square of two promoters, the second running fastest."""
    states = np.repeat(held[:, None], len(nodes), axis=1)
    states[circuit.promoter_rows] = np.array(np.divmod(nodes, resolution)) / (resolution - 1)
    return states


class FixedPoint(Output):
    state: State
    stable: bool = Field(description="Whether every eigenvalue has a negative real part.")
    eigenvalues: list[list[float]] = Field(description="[re, im], the largest real part first.")


def fixed_points(system: System, roots: Roots) -> list[FixedPoint]:
    return [
        FixedPoint(
            state=by_name(system.circuit.variables, state),
            stable=bool(stable),
            eigenvalues=[[z.real, z.imag] for z in np.sort_complex(eigenvalues)[::-1].tolist()],
        )
        for state, stable, eigenvalues in zip(
            roots.states.T, roots.stable, system.eigenvalues(roots.states), strict=True
        )
    ]


def point_counts(points: list[FixedPoint]) -> Headline:
    return {"stable": sum(point.stable for point in points), "points": len(points)}


def completeness_warnings(complete: bool) -> list[Notice]:
    message = (
        "It is not certain that every fixed point was found. One may be degenerate (at a "
        "bifurcation, or at level 0 with n below 1), linear feedback may leave levels without "
        "bound, or the circuit is too large to search in full. Check with `trajectories`."
    )
    return [] if complete else [Notice(code="incomplete", message=message)]
