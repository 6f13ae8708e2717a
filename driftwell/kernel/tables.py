"""Describes any circuit to the one kernel, so that no request compiles anything.

The kernel keeps one array of values for a block of cells. Its rows are the state (genes,
promoters, inputs), then h of each site, then 1 − h of each site, then a copy of each level that
a linear term reads. Any term is weight × a row, and no term reads a row that a step is changing.
"""

from typing import Any, NamedTuple

import numpy as np

from driftwell.arrays import Array
from driftwell.circuits.equations import Circuit

# Cells in a vector. Four AVX-512 registers a value hide each other's latency.
WIDE, NARROW = 32, 2
MOST_VECTORS = 4  # in a block: the cells that take each step together
BATCH = 256  # normals drawn at a time for each variable: cells in a block × steps
LARGEST_WHOLE_POWER = 64
LOG2_E = 1.4426950408889634  # the tables hold energies in base 2

SITE = np.dtype(
    [
        (name, "i8")
        for name in ("source", "methylation", "whole_n", "bound", "free", "needs_h", "needs_free")
    ]
    + [(name, "f8") for name in ("n", "energy", "sensitivity", "m0", "affinity")]
)
TERM = np.dtype([("row", "i8"), ("weight", "f8")])
GENE = np.dtype(
    [(name, "i8") for name in ("first_term", "end_term", "multiply")]
    + [(name, "f8") for name in ("basal", "degradation")]
)
PROMOTER = np.dtype([(name, "f8") for name in ("r_m", "p_m", "c")])


class Tables(NamedTuple):
    sites: Array
    terms: Array
    genes: Array
    copies: Array  # (from row, to row)
    promoters: Array  # empty when methylation is frozen
    noise: Array  # one amplitude for each variable that moves


def tabulate(circuit: Circuit, frozen: bool, noise: bool) -> Tables:
    bound = len(circuit.rows)
    free = bound + len(circuit.sites)
    used = {(term.effect, term.index) for gene in circuit.genes for term in gene.terms}
    copied = sorted(row for effect, row in used if effect == "linear")
    copies = {row: free + len(circuit.sites) + index for index, row in enumerate(copied)}
    sites = [
        (
            site.source,
            -1 if site.methylation is None else site.methylation,
            int(site.n) if site.n % 1 == 0 and site.n <= LARGEST_WHOLE_POWER else 0,
            bound + index,
            free + index,
            site.methylation is not None or ("activate", index) in used,
            site.methylation is not None or ("repress", index) in used,
            site.n,
            site.energy * LOG2_E,
            site.sensitivity * LOG2_E,
            site.m0,
            1 / site.threshold,
        )
        for index, site in enumerate(circuit.sites)
    ]
    rows: dict[str, Any] = {
        "activate": range(bound, free),
        "repress": range(free, 2 * free),
        "linear": copies,
    }
    terms: list[tuple[int, float]] = []
    genes = []
    for gene in circuit.genes:
        end = len(terms) + len(gene.terms)
        genes.append((len(terms), end, gene.multiply, gene.basal, gene.degradation))
        terms += [(rows[term.effect][term.index], term.weight) for term in gene.terms]
    promoters = [] if frozen else [(p.r_m, p.p_m, p.c) for p in circuit.promoters]
    return Tables(
        np.array(sites, SITE),
        np.array(terms, TERM),
        np.array(genes, GENE),
        np.array(list(copies.items()), np.int64).reshape(-1, 2),
        np.array(promoters, PROMOTER),
        circuit.noise()[: len(genes) + len(promoters)] * noise,
    )
