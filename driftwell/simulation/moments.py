"""Means and variances over cells, which merge without the cells."""

from typing import TypedDict

import numpy as np

from driftwell.arrays import Array


class Moments(TypedDict):
    cells: int
    mean: Array
    squares: Array  # the sum of squared deviations from the mean


def moments_of(values: Array) -> Moments:
    """Over the last axis. Measured from the first cell, so equal cells have exactly no spread."""
    deviations = values - values[..., :1]
    shift = deviations.mean(axis=-1, keepdims=True)
    deviations -= shift
    squares = np.square(deviations, out=deviations).sum(axis=-1)
    return {"cells": values.shape[-1], "mean": values[..., 0] + shift[..., 0], "squares": squares}


def in_sequence(stretches: list[Moments]) -> Moments:
    """The same cells at later and later times."""
    return {
        "cells": stretches[0]["cells"],
        "mean": np.concatenate([stretch["mean"] for stretch in stretches]),
        "squares": np.concatenate([stretch["squares"] for stretch in stretches]),
    }


def pooled(a: Moments, b: Moments) -> Moments:
    """Different cells at the same times, by the update of Chan, Golub and LeVeque."""
    cells, gap = a["cells"] + b["cells"], b["mean"] - a["mean"]
    return {
        "cells": cells,
        "mean": a["mean"] + gap * (b["cells"] / cells),
        "squares": a["squares"] + b["squares"] + gap**2 * (a["cells"] * b["cells"] / cells),
    }


def variance(moments: Moments) -> Array:
    return moments["squares"] / moments["cells"]
