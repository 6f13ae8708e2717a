"""The scale on which each free parameter is searched, from how the circuit uses it."""

import math
from dataclasses import dataclass

from driftwell.circuits.document import CircuitDocument
from driftwell.circuits.resolve import RANGES

# Searched in logs, since they are positive and may be off by orders of magnitude.
LOGARITHMIC = {"r_m", "p_m", "n", "threshold", "degradation", "beta", "weight"}


@dataclass(frozen=True)
class Unknown:
    name: str
    fields: frozenset[str]  # of the document, that this parameter fills

    @property
    def logarithmic(self) -> bool:
        return bool(self.fields & LOGARITHMIC)

    @property
    def bounds(self) -> tuple[float, float]:
        ranges = [RANGES[field] for field in self.fields] or [RANGES["epsilon0"]]
        low, high = max(low for low, _ in ranges), min(high for _, high in ranges)
        if self.logarithmic:
            return math.log(max(low, 1e-29)) + 1e-9, math.log(high) - 1e-9
        return (-math.inf if low < 0 else low), (math.inf if high > 1 else high)

    def encode(self, value: float) -> float:
        return math.log(value or 1e-3) if self.logarithmic else value

    def decode(self, x: float) -> float:
        return math.exp(min(x, 700)) if self.logarithmic else float(x)


def unknown(name: str, document: CircuitDocument) -> Unknown:
    terms = [term for gene in document.genes.values() for term in gene.terms]
    owners = [*document.genes.values(), *document.promoters.values(), *terms]
    fields = {field for owner in owners for field, value in owner if value == name}
    return Unknown(name, frozenset(fields & RANGES.keys()))
