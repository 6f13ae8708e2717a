import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from driftwell.analyses.memory_map import MemoryMapResult
from driftwell.plots.style import heat_map, panels


def shifts(axes: Axes, result: MemoryMapResult) -> None:
    heat_map(
        axes, result.strengths, result.durations, np.array(result.ec50_shift, float), "EC50 shift"
    )
    axes.set(xlabel="priming strength", ylabel="priming duration")


def collapse(axes: Axes, result: MemoryMapResult) -> None:
    table = result.table()
    shift = np.array(table["ec50_shift"], float)
    dots = axes.scatter(table["delta_m"], shift, c=table["strength"], s=22, cmap="cividis")
    axes.figure.colorbar(dots, ax=axes, label="priming strength")
    axes.set(xlabel="residual methylation Δm", ylabel="EC50 shift")


def draw(figure: Figure, result: MemoryMapResult) -> None:
    left, right = panels(figure, 2)
    shifts(left, result)
    collapse(right, result)
