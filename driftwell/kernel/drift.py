"""The drift of a block of cells: the fast twin of `Circuit.drift`."""

from driftwell.arrays import Array
from driftwell.kernel.compiler import inlined
from driftwell.kernel.elementary import at_most, exp, log, whole_power
from driftwell.kernel.lanes import Lanes, fma, load, store, where
from driftwell.kernel.tables import Tables

SMALLEST_LEVEL, LARGEST_ODDS = 1e-300, 1e300


@inlined
def bind(tables: Tables, values: Array, affinities: Array, moved: int, zero: Lanes) -> None:
    """Writes h and 1 − h of every site, from the odds (x/K)ⁿ: one division a site.

    `affinities` keeps 1/K (or its log, for a fractional n); the first `moved` are renewed.
    """
    for index in range(moved):
        site = tables.sites[index]
        if site["methylation"] < 0:
            affinity = zero + (site["affinity"] if site["whole_n"] else site["energy"])
        else:
            m = load(values, site["methylation"], zero)
            affinity = fma(m - site["m0"], site["sensitivity"], site["energy"])
            if site["whole_n"]:
                affinity = exp(affinity)
        store(affinities, index, affinity)
    for index in range(len(tables.sites)):
        site = tables.sites[index]
        x, affinity = load(values, site["source"], zero), load(affinities, index, zero)
        if site["whole_n"]:
            odds = at_most(whole_power(x * affinity, site["whole_n"]), LARGEST_ODDS)
        else:
            odds = where(x < SMALLEST_LEVEL, zero, exp((log(x) + affinity) * site["n"]))
        free = 1.0 / (odds + 1.0)
        store(values, site["bound"], odds * free)
        store(values, site["free"], free)


@inlined
def drift(tables: Tables, values: Array, rates: Array, zero: Lanes) -> None:
    """Writes the rate of every variable that moves. Call `bind` first."""
    for row in range(len(tables.genes)):
        gene = tables.genes[row]
        rate = fma(load(values, row, zero), -gene["degradation"], gene["basal"])
        if gene["multiply"]:
            product = zero + 1.0
            for index in range(gene["first_term"], gene["end_term"]):
                term = tables.terms[index]
                product = product * (load(values, term["row"], zero) * term["weight"])
            rate = rate + product
        else:
            for index in range(gene["first_term"], gene["end_term"]):
                term = tables.terms[index]
                rate = fma(load(values, term["row"], zero), term["weight"], rate)
        store(rates, row, rate)
    for index in range(len(tables.promoters)):
        promoter, site = tables.promoters[index], tables.sites[index]
        m = load(values, site["methylation"], zero)
        h, free = load(values, site["bound"], zero), load(values, site["free"], zero)
        loss = fma(h, -promoter["r_m"] * promoter["c"], -promoter["r_m"])
        gain = fma(m, -promoter["p_m"], promoter["p_m"]) * free
        store(rates, site["methylation"], fma(loss, m, gain))
