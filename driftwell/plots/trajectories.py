import numpy as np
from matplotlib.figure import Figure

from driftwell.analyses.trajectories import TrajectoriesResult
from driftwell.plots.style import BLUE, GREY, RED, panels, shared_legend

MOST_PATHS = 50


def draw(figure: Figure, result: TrajectoriesResult) -> None:
    names = [*result.mean, *result.inputs]
    all_axes = panels(figure, len(names), 2 if len(names) <= 6 else 3)
    for axes, name in zip(all_axes, names, strict=False):
        kind = (
            "input"
            if name in result.inputs
            else "methylation"
            if name in result.occupancy
            else "level"
        )
        axes.set(xlabel="time", ylabel=f"{kind} {name}")
        if name in result.inputs:
            axes.step(result.t, result.inputs[name], where="post", color=RED)
            continue
        for index, path in enumerate(result.paths[name][:MOST_PATHS]):
            axes.plot(
                result.t, path, color=GREY, lw=0.6, alpha=0.6, label=None if index else "cells"
            )
        mean, sd = np.array(result.mean[name]), np.sqrt(result.variance[name])
        axes.fill_between(
            result.t, mean - sd, mean + sd, color=BLUE, alpha=0.15, lw=0, label="± sd"
        )
        axes.plot(result.t, mean, color=BLUE, marker="o" if len(mean) == 1 else "", label="mean")
    shared_legend(figure, all_axes[0])
