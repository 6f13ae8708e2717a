"""The model's equations in readable form. `driftwell.kernel.drift` is their fast twin.

A state's first axis runs over genes, then promoters, then inputs. Further axes are a batch.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from driftwell.arrays import Array

TINY, LARGEST_LOG_ODDS = 1e-300, 700
# Stands for the infinite slope at level 0 of a Hill function with n < 1.
STEEPEST = 1e30


@dataclass(frozen=True)
class Site:
    """A Hill function h = xⁿ / (xⁿ + Kⁿ), with −ln K = energy + sensitivity·(m − m0)."""

    source: int
    n: float
    energy: float
    sensitivity: float = 0.0
    m0: float = 0.0
    methylation: int | None = None
    threshold: float = (
        math.inf
    )  # K itself where it is fixed, untouched by a round trip through logs

    def log_affinity(self, state: Array) -> Any:
        if self.methylation is None:
            return self.energy
        return self.energy + self.sensitivity * (state[self.methylation] - self.m0)

    def hill(self, x: Any, log_affinity: Any) -> tuple[Any, Any]:
        """h and 1 − h, from the log of the odds so that no power overflows. Below 0, x is 0."""
        log_odds = self.n * (np.log(np.maximum(x, TINY)) + log_affinity)
        odds = np.exp(np.minimum(log_odds, LARGEST_LOG_ODDS)) * (x > 0)
        free = 1 / (1 + odds)
        return odds * free, free

    def occupancy(self, state: Array) -> tuple[Any, Any]:
        return self.hill(state[self.source], self.log_affinity(state))

    def slope_at_zero(self, log_affinity: Any) -> Any:
        if self.n == 1:
            return np.exp(np.minimum(log_affinity, math.log(STEEPEST)))
        return 0.0 if self.n > 1 else STEEPEST

    def gradient(self, state: Array, h: Any, free: Any) -> list[tuple[int, Any]]:
        """(row, ∂h/∂row) for each row that h depends on."""
        x, steepness = state[self.source], self.n * h * free
        at_zero = self.slope_at_zero(self.log_affinity(state))
        slopes = [(self.source, np.where(x > 0, steepness / np.maximum(x, TINY), at_zero))]
        if self.methylation is not None:
            slopes.append((self.methylation, steepness * self.sensitivity))
        return slopes


@dataclass(frozen=True)
class Term:
    effect: str
    weight: float
    index: int  # a site, or for a linear term a row of the state

    def value(self, state: Array, occupancy: list[tuple[Any, Any]]) -> Any:
        if self.effect == "linear":
            return self.weight * state[self.index]
        h, free = occupancy[self.index]
        return self.weight * (h if self.effect == "activate" else free)


@dataclass(frozen=True)
class Gene:
    name: str
    degradation: float
    basal: float
    noise: float
    multiply: bool
    terms: tuple[Term, ...]

    def production(self, values: list[Any]) -> Any:
        return self.basal + (math.prod(values) if self.multiply else sum(values))

    def cofactor(self, values: list[Any], term: int) -> Any:
        """∂production/∂(the term's value)."""
        return math.prod(values[:term] + values[term + 1 :]) if self.multiply else 1.0


@dataclass(frozen=True)
class Promoter:
    name: str
    r_m: float
    p_m: float
    c: float
    m0: float
    noise: float

    def turnover(self, h: Any, free: Any) -> Any:
        """−∂(dm/dt)/∂m at fixed occupancy."""
        return self.r_m * (1 + self.c * h) + self.p_m * free

    def protection(self, m: Any) -> Any:
        """−∂(dm/dt)/∂h."""
        return self.r_m * self.c * m + self.p_m * (1 - m)


@dataclass(frozen=True)
class Circuit:
    """A circuit with every number known. Site i belongs to promoter i; fixed sites follow."""

    genes: tuple[Gene, ...]
    promoters: tuple[Promoter, ...]
    inputs: tuple[str, ...]
    sites: tuple[Site, ...]
    dt: float

    @cached_property
    def gene_names(self) -> list[str]:
        return [gene.name for gene in self.genes]

    @cached_property
    def promoter_names(self) -> list[str]:
        return [promoter.name for promoter in self.promoters]

    @cached_property
    def variables(self) -> list[str]:
        return self.gene_names + self.promoter_names

    @cached_property
    def rows(self) -> list[str]:
        return [*self.variables, *self.inputs]

    @property
    def gene_rows(self) -> slice:
        return slice(0, len(self.genes))

    @property
    def promoter_rows(self) -> slice:
        return slice(len(self.genes), len(self.variables))

    @property
    def size(self) -> float:
        """The cost of a step, in steps of the toggle (four variables, terms and sites)."""
        terms = sum(len(gene.terms) for gene in self.genes)
        return (3 * len(self.variables) + terms + 2 * len(self.sites)) / 24

    @cached_property
    def smallest_scale(self) -> float:
        """The lowest level that matters: a threshold, or a gene's level at unit production."""
        thresholds = [math.exp(-min(max(site.energy, -69), 69)) for site in self.sites]
        return min(thresholds + [1 / gene.degradation for gene in self.genes])

    def noise(self) -> Array:
        return np.array([g.noise for g in self.genes] + [p.noise for p in self.promoters], float)

    def start(self) -> Array:
        genes = [1 / gene.degradation for gene in self.genes]
        return np.array(genes + [p.m0 for p in self.promoters] + [0.0] * len(self.inputs))

    def clip(self, state: Array) -> Array:
        clipped: Array = np.maximum(state, 0.0)
        clipped[self.promoter_rows] = np.minimum(clipped[self.promoter_rows], 1.0)
        return clipped

    def drift(self, state: Array, frozen: bool = False) -> Array:
        """d(state)/dt. It is 0 for inputs, and for promoters when they are frozen."""
        occupancy = [site.occupancy(state) for site in self.sites]
        rate = np.zeros(state.shape)
        for row, gene in enumerate(self.genes):
            values = [term.value(state, occupancy) for term in gene.terms]
            rate[row] = gene.production(values) - gene.degradation * state[row]
        for site, p in enumerate(() if frozen else self.promoters):
            row = len(self.genes) + site
            m, (h, free) = state[row], occupancy[site]
            rate[row] = -p.r_m * (1 + p.c * h) * m + p.p_m * (1 - m) * free
        return rate

    def jacobian(self, state: Array) -> Array:
        """∂drift[i]/∂state[j], indexed [i, j, batch...]."""
        occupancy = [site.occupancy(state) for site in self.sites]
        gradients = [s.gradient(state, *h) for s, h in zip(self.sites, occupancy, strict=True)]
        jacobian = np.zeros((len(state), *state.shape))
        for row, gene in enumerate(self.genes):
            jacobian[row, row] -= gene.degradation
            values = [term.value(state, occupancy) for term in gene.terms]
            for position, term in enumerate(gene.terms):
                factor = term.weight * gene.cofactor(values, position)
                slopes = [(term.index, 1.0)] if term.effect == "linear" else gradients[term.index]
                for column, slope in slopes:
                    jacobian[row, column] += factor * (
                        -slope if term.effect == "repress" else slope
                    )
        for site, promoter in enumerate(self.promoters):
            row = len(self.genes) + site
            jacobian[row, row] -= promoter.turnover(*occupancy[site])
            for column, slope in gradients[site]:
                jacobian[row, column] -= promoter.protection(state[row]) * slope
        return jacobian
