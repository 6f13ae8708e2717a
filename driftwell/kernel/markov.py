"""The steady state of a banded Markov chain, by Grassmann–Taksar–Heyman elimination.

Entry [k, reach + d] is the rate from state k to state k + d; the middle column is scratch.
Each rate is mantissa·2^exponent with an exponent of its own, since the rate of crossing a
barrier soon falls below the smallest float, and still decides how deep the wells are.
"""

import math

import numpy as np

from driftwell.arrays import Array
from driftwell.kernel.compiler import compiled, inlined

ZERO_EXPONENT = -(2**50)


@inlined
def _halved(times: int) -> float:
    """2^(−times), or 0 below the smallest float; built from bits so that loops vectorise."""
    return np.int64(max(1023 - times, 0) << 52).view(np.float64)


@inlined
def _add(a: float, a_exponent: int, b: float, b_exponent: int) -> tuple[float, int]:
    top = max(a_exponent, b_exponent)
    return a * _halved(top - a_exponent) + b * _halved(top - b_exponent), top


@compiled
def eliminate(mantissas: Array, exponents: Array, first: int, end: int) -> None:
    """Removes states end − 1 down to first, rerouting what passed through each."""
    reach = mantissas.shape[1] // 2
    for k in range(end - 1, first - 1, -1):
        span = min(reach, k)
        onward, powers = mantissas[k, reach - span : reach], exponents[k, reach - span : reach]
        leaving, power = 0.0, ZERO_EXPONENT
        for j in range(span):
            leaving, power = _add(leaving, power, onward[j], powers[j])
        mantissas[k, reach], exponents[k, reach] = leaving, power
        for j in range(span):
            onward[j], shift = math.frexp(onward[j] / leaving)
            powers[j] = powers[j] + shift - power if onward[j] else ZERO_EXPONENT
        for back in range(1, span + 1):
            arriving, shift = math.frexp(mantissas[k - back, reach + back])
            if arriving:
                power = exponents[k - back, reach + back] + shift
                target = mantissas[k - back, reach + back - span : reach + back]
                target_powers = exponents[k - back, reach + back - span : reach + back]
                for j in range(span):
                    target[j], target_powers[j] = _add(
                        target[j], target_powers[j], arriving * onward[j], power + powers[j]
                    )


@compiled
def back_substitute(mantissas: Array, exponents: Array, density: Array, powers: Array) -> None:
    """Fills density·2^powers, relative to the first entry."""
    reach = mantissas.shape[1] // 2
    for k in range(1, len(density)):
        total, power = 0.0, ZERO_EXPONENT
        for back in range(1, min(reach, k) + 1):
            source, column = k - back, reach + back
            inflow = density[source] * mantissas[source, column]
            if inflow:
                total, power = _add(
                    total, power, inflow, powers[source] + exponents[source, column]
                )
        density[k], shift = math.frexp(total / mantissas[k, reach])
        powers[k] = power + shift - exponents[k, reach]
