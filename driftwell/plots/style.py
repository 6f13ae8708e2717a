"""Colours and marks that all figures share."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from driftwell.arrays import Array

# Okabe and Ito's palette, which stays distinct under colour blindness.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
BLUE, RED, GREEN = COLOURS[:3]
GREY = "#777777"
MOST_PANELS = 12

STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 12,
    "font.size": 11,
    "image.cmap": "viridis",
    "legend.fontsize": 9.5,
    "legend.frameon": False,
    "lines.linewidth": 2,
    "svg.hashsalt": "driftwell",
    "text.parse_math": False,  # users' names stay text, whatever `$` they hold
}


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def panels(figure: Figure, count: int, columns: int = 2) -> list[Any]:
    """Axes in reading order, on a figure sized to hold them."""
    shown = min(count, MOST_PANELS)
    columns = min(shown, columns)
    rows = math.ceil(shown / columns)
    figure.set_size_inches(max(7, 4.8 * columns), max(4.4, 3.4 * rows))
    if shown < count:
        figure.suptitle(f"The first {shown} of {count}; the table has all")
    return [figure.add_subplot(rows, columns, index + 1) for index in range(shown)]


def mark_points(axes: Axes, points: Iterable[tuple[float, float, bool]]) -> None:
    """(x, y, stable): filled when stable, open when not."""
    for x, y, stable in points:
        face, label = ("black", "stable") if stable else ("white", "unstable")
        axes.plot(x, y, "o", mfc=face, mec="black", ms=8, zorder=5, clip_on=False, label=label)


def _entries(axes: Axes) -> dict[str, Any]:
    """One for each label."""
    handles, labels = axes.get_legend_handles_labels()
    return dict(zip(labels, handles, strict=True))


def legend(axes: Axes, **options: Any) -> None:
    entries = _entries(axes)
    if 0 < len(entries) <= MOST_PANELS:
        axes.legend(entries.values(), entries.keys(), **options)


def legend_below(axes: Axes, columns: int = 4) -> None:
    legend(axes, loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=columns)


def shared_legend(figure: Figure, axes: Axes) -> None:
    if entries := _entries(axes):
        figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=5)


def say(axes: Axes, text: str) -> None:
    """For a panel with nothing to draw."""
    axes.text(0.5, 0.5, text, ha="center", va="center", color=GREY, transform=axes.transAxes)


def heat_map(
    axes: Axes, first: list[float], second: list[float], values: Array, label: str
) -> None:
    """values[first][second], on axes whose values may come in any order."""
    (x, rows), (y, columns) = (np.unique(axis, return_index=True) for axis in (first, second))
    edges = []
    for centres, set_scale in ((x, axes.set_xscale), (y, axes.set_yscale)):
        if geometric := spans_decades(centres):
            set_scale("log")
        scaled = np.log(centres) if geometric else centres
        half = np.diff(scaled) / 2 if len(scaled) > 1 else np.array([0.5])
        bounds = np.concatenate([scaled[:1] - half[0], scaled[:-1] + half, scaled[-1:] + half[-1]])
        edges.append(np.exp(bounds) if geometric else bounds)
    mesh = axes.pcolormesh(edges[0], edges[1], values[np.ix_(rows, columns)].T, rasterized=True)
    axes.set_facecolor("#dddddd")  # shows where a value is null
    axes.figure.colorbar(mesh, ax=axes, label=label)


def spans_decades(values: Any) -> bool:
    """Whether positive values were chosen on a log scale."""
    low, high = np.min(values), np.max(values)
    return bool(low > 0 and high > 30 * low and np.median(values) < high / 4)


def arrows(axes: Axes, places: Array, rates: Array) -> None:
    """Directions alone, since speeds differ too much to draw. Both are indexed [axis, ...]."""
    places, rates = places.reshape(2, -1), rates.reshape(2, -1)
    extent = np.ptp(places, axis=1, keepdims=True) if places.size else 1
    speed = np.hypot(*(rates / np.where(extent, extent, 1)))
    moving = speed > 0
    if moving.any():
        steps = 0.03 * rates[:, moving] / speed[moving]
        options: dict[str, Any] = {
            "angles": "xy",
            "scale_units": "xy",
            "scale": 1,
            "pivot": "middle",
        }
        axes.quiver(*places[:, moving], *steps, color=GREY, width=0.003, **options)
