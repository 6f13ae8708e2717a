"""The drift of a block of cells: the fast twin of `Circuit.drift`."""

from typing import Any, NamedTuple

from driftwell.arrays import Array
from driftwell.kernel.compiler import inlined
from driftwell.kernel.elementary import at_most, exp2, log2, whole_power
from driftwell.kernel.lanes import Lanes, fma, load, store, where
from driftwell.kernel.tables import Tables

SMALLEST_LEVEL, LARGEST_ODDS = 1e-300, 1e300


class Block(NamedTuple):
    """Cells that take each step together. Arrays are indexed [row, vector, lane]."""

    values: Array
    affinities: Array  # by promoter: 1/K, or its log₂ for a fractional n
    halfway: Array  # Heun's first half step
    vectors: int  # in use
    stride: int  # vectors from one row to the next
    zero: Lanes  # carries the width


@inlined
def get(block: Block, array: Array, row: int, vector: int) -> Lanes:
    return load(array, row * block.stride + vector, block.zero)


@inlined
def put(block: Block, array: Array, row: int, vector: int, value: Lanes) -> None:
    store(array, row * block.stride + vector, value)


@inlined
def bind(tables: Tables, block: Block, methylation_moved: bool) -> None:
    """Writes every row that terms read. h comes from the odds (x/K)ⁿ: one division a site."""
    values, affinities = block.values, block.affinities
    for index in range(len(tables.sites) if methylation_moved else 0):
        site = tables.sites[index]
        if site["methylation"] < 0:
            break
        row, m0, sensitivity, energy = (
            site["methylation"],
            site["m0"],
            site["sensitivity"],
            site["energy"],
        )
        whole = site["whole_n"] > 0
        for vector in range(block.vectors):
            affinity = fma(get(block, values, row, vector) - m0, sensitivity, energy)
            put(block, affinities, index, vector, exp2(affinity) if whole else affinity)

    for index in range(len(tables.sites)):
        site = tables.sites[index]
        source, whole_n, n, fixed = (
            site["source"],
            site["whole_n"],
            site["n"],
            site["methylation"] < 0,
        )
        constant = block.zero + (site["affinity"] if whole_n else site["energy"])
        for vector in range(block.vectors):
            x = get(block, values, source, vector)
            affinity = constant if fixed else get(block, affinities, index, vector)
            if whole_n:
                odds = at_most(whole_power(x * affinity, whole_n), LARGEST_ODDS)
            else:
                odds = where(x < SMALLEST_LEVEL, block.zero, exp2((log2(x) + affinity) * n))
            free = 1.0 / (odds + 1.0)
            if site["needs_h"]:
                put(block, values, site["bound"], vector, odds * free)
            if site["needs_free"]:
                put(block, values, site["free"], vector, free)

    for index in range(len(tables.copies)):
        source, target = tables.copies[index, 0], tables.copies[index, 1]
        for vector in range(block.vectors):
            put(block, values, target, vector, get(block, values, source, vector))


@inlined
def gene_rate(tables: Tables, block: Block, gene: Any, level: Lanes, vector: int) -> Lanes:
    rate = fma(level, -gene["degradation"], gene["basal"])
    if gene["multiply"]:
        product = block.zero + 1.0
        for index in range(gene["first_term"], gene["end_term"]):
            term = tables.terms[index]
            product = product * (get(block, block.values, term["row"], vector) * term["weight"])
        return rate + product
    for index in range(gene["first_term"], gene["end_term"]):
        term = tables.terms[index]
        rate = fma(get(block, block.values, term["row"], vector), term["weight"], rate)
    return rate


@inlined
def methylation_rate(block: Block, promoter: Any, site: Any, m: Lanes, vector: int) -> Lanes:
    h = get(block, block.values, site["bound"], vector)
    free = get(block, block.values, site["free"], vector)
    loss = fma(h, -promoter["r_m"] * promoter["c"], -promoter["r_m"])
    return fma(loss, m, fma(m, -promoter["p_m"], promoter["p_m"]) * free)
