"""Figures 1 to 4, from the panels that each analysis draws. Letters follow the paper."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from driftwell.paper.claims import Results
from driftwell.paper.requests import FROZEN_LEVELS
from driftwell.plots import dose_response, flip_ratio, landscape, memory_map, reduction
from driftwell.plots.attractor_map import attractor_map
from driftwell.plots.phase_portrait import portrait
from driftwell.plots.style import BLUE, GREEN, GREY, RED, legend_below, panels


def _lettered(figure: Figure, columns: int, *titles: str) -> list[Any]:
    all_axes = panels(figure, len(titles), columns)
    figure.set_size_inches(5.2 * columns, 4.6 * len(titles) / columns)
    for axes, title in zip(all_axes, titles, strict=True):
        axes.set_title(title, fontweight="bold")
    return all_axes


def figure_1(figure: Figure, results: Results) -> None:
    b, c, d, e = _lettered(figure, 2, "b  Protocol", "c  Dose response", "d  Memory", "e  Collapse")
    dose_response.protocol(b, results["1bc"])
    dose_response.responses(c, results["1bc"])
    memory_map.shifts(d, results["1de"])
    memory_map.collapse(e, results["1de"])


def _cells_on_landscape(axes: Axes, moving: Any, cells: Any) -> None:
    """The landscape over level and time, with full-model cells on top."""
    heights = np.array([snapshot.U for snapshot in moving.snapshots])
    times, levels = [snapshot.t for snapshot in moving.snapshots], moving.snapshots[0].grid["x"]
    filled = axes.contourf(levels, times, heights, 24, cmap="cividis")
    axes.figure.colorbar(filled, ax=axes, label="potential U")
    for path in cells.paths["x"]:
        axes.plot(path, cells.t, color="white", lw=0.6, alpha=0.8)
    axes.plot(moving.trajectory.state["x"], moving.trajectory.t, color=RED, label="reduced path")
    axes.plot([], [], color=GREY, lw=0.8, label="full-model cells (white)")
    axes.set(xlabel="level of x", ylabel="time", xlim=(-0.01, levels[-1]))
    legend_below(axes)


def figure_2(figure: Figure, results: Results) -> None:
    titles = "b  Phase portrait", "c  Branches", "d  Slow flow", "e  Frozen"
    b, c, d, e, on, off = _lettered(figure, 3, *titles, "f  From m = 0.5", "f  From m = 0.6")
    portrait(b, results["2b"])
    reduction.branches(c, results["2cd"])
    reduction.flow(d, results["2cd"])
    landscape.curves(e, results["2e"])
    _cells_on_landscape(on, results["2f-on"], results["2f-on-cells"])
    _cells_on_landscape(off, results["2f-off"], results["2f-off-cells"])


def figure_3(figure: Figure, results: Results) -> None:
    titles = "b  Branches", "b  Slow flow", "c  Reduced and full", "d", "e  Toward x", "e  Toward y"
    branches, b, c, d, to_x, to_y = _lettered(figure, 3, *titles)
    reduction.branches(branches, results["3bc"])
    reduction.flow(b, results["3bc"])
    reduction.comparison(c, results["3bc"])
    attractor_map(d, results["3d"])
    landscape.curves(to_x, results["3e-x"])
    landscape.curves(to_y, results["3e-y"])


def _scan(axes: Axes, results: Results) -> None:
    evolving = results["4bc"].conditions["evolving"]
    axes.axhspan(*evolving.interval, color=BLUE, alpha=0.25, lw=0, label="evolving (95%)")
    for m in FROZEN_LEVELS:
        outcome = results["4-scan"].conditions[f"m = {m:g}"]
        if outcome.flip_ratio is None:
            axes.plot(m, 0, "x", color=GREY, mew=2, clip_on=False, label="no crossing")
        else:
            error = np.abs(np.array(outcome.interval)[:, None] - outcome.flip_ratio)
            axes.errorbar(m, outcome.flip_ratio, error, fmt="o", color=GREEN, label="frozen")
    axes.annotate(
        "the paper's\ncontrol",
        (FROZEN_LEVELS[0], 0.01),
        (0.14, 0.07),
        arrowprops={"arrowstyle": "->"},
    )
    axes.set(xlabel="frozen methylation of both promoters", ylabel="flip ratio", ylim=(0, None))
    legend_below(axes)


def figure_4(figure: Figure, results: Results) -> None:
    titles = (
        "b  As in the Methods",
        "c  At the threshold",
        "Over frozen levels",
        "At twice the noise",
    )
    b, c, scan, noisier = _lettered(figure, 2, *titles)
    flip_ratio.curves(b, results["4bc"])
    flip_ratio.bars(c, results["4bc"])
    _scan(scan, results)
    flip_ratio.bars(noisier, results["4-noisier"])


FIGURES = figure_1, figure_2, figure_3, figure_4
