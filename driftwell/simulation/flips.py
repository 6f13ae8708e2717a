"""Counts how often an early bias disagrees with the final fate."""

import math

import numpy as np

from driftwell.arrays import Array

# Looks are this share of the elapsed time apart, to resolve early and late crossings alike.
SPACING = 0.005
Z_95 = 1.959963984540054


def looks(steps: int) -> Array:
    """The step numbers at which the bias is read."""
    chosen = [0]
    while chosen[-1] < steps:
        chosen.append(min(steps, chosen[-1] + max(1, round(SPACING * chosen[-1]))))
    return np.array(chosen, dtype=float)


def count_flips(groups: Array) -> Array:
    """From groups[time, side, cell], who is biased to which side, to [time, (all, flipped), side].

    Cells are packed eight to a byte, and the last time is the fate.
    """
    flipped = groups & ~groups[-1]
    return np.stack(
        [np.bitwise_count(bits).sum(axis=2, dtype=int) for bits in (groups, flipped)], 1
    )


def sides(difference: Array) -> Array:
    """The packed groups of difference[time, cell]. An exact tie belongs to neither."""
    return np.packbits(np.stack([difference > 0, difference < 0], axis=1), axis=2)


def flip_ratios(counts: Array) -> Array:
    """The mean of the two groups' shares; NaN where a group is empty."""
    sizes = np.where(counts[:, 0] > 0, counts[:, 0], np.nan)
    ratios: Array = (counts[:, 1] / sizes).mean(axis=1)
    return ratios


def interval(counts: Array) -> list[float]:
    """95% for one time: each group's Wilson interval, joined by Newcombe's square-and-add.

    Unlike ±1.96 se, it keeps a width when no cell flips.
    """
    size, share = counts[0], counts[1] / counts[0]
    centre = (counts[1] + Z_95**2 / 2) / (size + Z_95**2)
    half = Z_95 * np.sqrt(size * share * (1 - share) + Z_95**2 / 4) / (size + Z_95**2)
    below, above = math.hypot(*(share - centre + half)), math.hypot(*(centre + half - share))
    return [max(0.0, share.mean() - below / 2), min(1.0, share.mean() + above / 2)]
