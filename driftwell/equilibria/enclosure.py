"""Bounds on the equations over boxes of states, indexed [row, box].

Every Hill function is monotone and every weight is positive, so corners give sharp bounds.
"""

import math
from typing import Any

import numpy as np

from driftwell.arrays import Array
from driftwell.circuits.equations import STEEPEST, TINY, Circuit, Site

# Where linear feedback sets no bound, the search stops at this many times the usual level.
REACH = 1e6


def upper_bounds(circuit: Circuit, states: Array) -> tuple[Array, bool]:
    """Levels [gene, problem] that no fixed point exceeds, and whether that is proven.

    With every Hill function at 1, a gene rests at or below production / degradation.
    """
    genes, saturated = len(circuit.genes), [(1.0, 1.0)] * len(circuit.sites)

    def ceiling(levels: Array) -> Array:
        state = np.concatenate([levels, states[genes:]])
        found = np.empty_like(levels)
        for row, gene in enumerate(circuit.genes):
            values = [term.value(state, saturated) for term in gene.terms]
            found[row] = gene.production(values) / gene.degradation
        return found

    shape = (genes, states.shape[1])
    with np.errstate(invalid="ignore", over="ignore"):
        bound = np.full(shape, np.inf)
        for _ in range(genes):  # settles every gene that no loop of linear terms feeds
            if not np.isfinite(bound).all():
                bound = np.fmin(bound, ceiling(bound))
        if np.isfinite(bound).all():
            return bound, True
        looped = np.flatnonzero(~np.isfinite(bound).all(axis=1))
        base = np.where(np.isfinite(bound), bound, 0)
        if _is_affine(circuit, set(looped)):
            offset = ceiling(base)[looped]
            nudged = [ceiling(base + np.eye(genes)[:, [row]])[looped] - offset for row in looped]
            gain = np.transpose(nudged)
            if np.isfinite(gain).all() and np.abs(np.linalg.eigvals(gain)).max() < 1 - 1e-6:
                slack = np.eye(len(looped)) - gain
                base[looped] = 1.001 * np.linalg.solve(slack, offset.T[..., None])[..., 0].T
                return base, True
        base[looped] = REACH * max(1.0, base.max(), circuit.start().max())
    return base, False


def _is_affine(circuit: Circuit, looped: set[int]) -> bool:
    return not any(
        gene.multiply and sum(t.effect == "linear" and t.index in looped for t in gene.terms) > 1
        for gene in circuit.genes
    )


class Enclosure:
    def __init__(self, circuit: Circuit, low: Array, high: Array) -> None:
        self.circuit, self.corners = circuit, (low, high)
        self.affinities = [
            (site.log_affinity(low), site.log_affinity(high))[:: -1 if site.sensitivity < 0 else 1]
            for site in circuit.sites
        ]
        # The least and the most of (h, 1 − h), by site.
        self.least: list[tuple[Any, Any]] = []
        self.most: list[tuple[Any, Any]] = []
        for site, (weakest, strongest) in zip(circuit.sites, self.affinities, strict=True):
            h_low, free_high = site.hill(low[site.source], weakest)
            h_high, free_low = site.hill(high[site.source], strongest)
            self.least.append((h_low, free_low))
            self.most.append((h_high, free_high))
        self.values = [
            (
                [term.value(low, self.least) for term in gene.terms],
                [term.value(high, self.most) for term in gene.terms],
            )
            for gene in circuit.genes
        ]

    def resting(self, row: int) -> tuple[Any, Any]:
        """Where a variable can be at rest, given what drives it anywhere in the box."""
        if row < len(self.circuit.genes):
            gene, (least, most) = self.circuit.genes[row], self.values[row]
            return gene.production(least) / gene.degradation, gene.production(
                most
            ) / gene.degradation
        site = row - len(self.circuit.genes)
        promoter = self.circuit.promoters[site]
        if promoter.r_m == 0:
            return 1.0, 1.0
        (h_low, free_low), (h_high, free_high) = self.least[site], self.most[site]
        return (
            promoter.p_m * free_low / promoter.turnover(h_high, free_low),
            promoter.p_m * free_high / promoter.turnover(h_low, free_high),
        )

    def jacobian(self, free: Array) -> tuple[Array, Array]:
        """The middle and the radius of the Jacobian among the free rows, indexed [i, j, box]."""
        circuit, (low, high) = self.circuit, self.corners
        place = {row: index for index, row in enumerate(free)}
        middle, radius = np.zeros((2, len(free), len(free), low.shape[1]))

        def add(row: int, column: int, sign: float, least: Any, most: Any) -> None:
            if row in place and column in place:
                middle[place[row], place[column]] += sign / 2 * (least + most)
                radius[place[row], place[column]] += abs(sign) / 2 * np.abs(most - least)

        slopes = [self._slopes(index, site) for index, site in enumerate(circuit.sites)]
        for row, (gene, values) in enumerate(zip(circuit.genes, self.values, strict=True)):
            add(row, row, -gene.degradation, 1, 1)
            for position, term in enumerate(gene.terms):
                least, most = (gene.cofactor(corner, position) for corner in values)
                weight = -term.weight if term.effect == "repress" else term.weight
                found = [(term.index, 1, 1, 1)] if term.effect == "linear" else slopes[term.index]
                for column, sign, flattest, steepest in found:
                    add(row, column, weight * sign, least * flattest, most * steepest)
        for site, promoter in enumerate(circuit.promoters):
            row = len(circuit.genes) + site
            if row in place:
                turnover = promoter.turnover(*self.least[site]), promoter.turnover(*self.most[site])
                add(row, row, -1, *turnover)
                least, most = np.sort([promoter.protection(m[row]) for m in (low, high)], axis=0)
                for column, sign, flattest, steepest in slopes[site]:
                    add(row, column, -sign, least * flattest, most * steepest)
        return middle, radius

    def _slopes(self, index: int, site: Site) -> list[tuple[int, float, Any, Any]]:
        """(row, factor, least, most): ∂h/∂row lies in factor · [least, most]."""
        (h_low, free_low), (h_high, free_high) = self.least[index], self.most[index]
        x_low, x_high = (np.maximum(corner[site.source], TINY) for corner in self.corners)
        ends = h_low * free_high, h_high * free_low
        least = site.n * np.minimum(*ends)
        most = site.n * np.where((h_low < 0.5) & (h_high > 0.5), 0.25, np.maximum(*ends))
        flattest, steepest = least / x_high, np.minimum(most / x_low, STEEPEST)
        touches_zero = self.corners[0][site.source] == 0
        steepest = np.where(touches_zero, STEEPEST, steepest)
        if site.n >= 1:  # n·h·(1 − h)/x is 0/0 at level 0; n·xⁿ⁻¹·(1 − h)²/Kⁿ is not
            rise_low, rise_high = (
                site.n
                * np.exp(np.minimum(site.n * a + (site.n - 1) * np.log(x), math.log(STEEPEST)))
                for a, x in zip(self.affinities[index], (x_low, x_high), strict=True)
            )
            rise_low = np.where(touches_zero & (site.n > 1), 0, rise_low)
            flattest = np.maximum(flattest, rise_low * free_low**2)
            steepest = np.minimum(steepest, rise_high * free_high**2)
        slopes = [(site.source, 1.0, flattest, steepest)]
        if site.methylation is not None:
            slopes.append((site.methylation, site.sensitivity, least, most))
        return slopes

    def influence(self) -> Array:
        """How much of the drift's range over each box is owed to each row."""
        low, high = self.corners
        spread = (high - low) / np.maximum(high, TINY)
        score: Array = 1e-3 * spread
        for site, least, most in zip(self.circuit.sites, self.least, self.most, strict=True):
            span, own = most[0] - least[0], spread[site.source]
            if site.methylation is None:
                score[site.source] += span
            else:
                other = abs(site.sensitivity) * (high - low)[site.methylation]
                score[site.source] += span * own / (own + other + TINY)
                score[site.methylation] += span * other / (own + other + TINY)
        for gene in self.circuit.genes:
            for term in gene.terms:
                if term.effect == "linear" and gene.multiply:
                    score[term.index] += spread[term.index]
        return score
