import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from driftwell.analyses.phase_portrait import PhasePortraitResult
from driftwell.plots.style import arrows, colour, legend_below, mark_points


def portrait(axes: Axes, result: PhasePortraitResult) -> None:
    first, second = result.variables
    every = slice(None, None, max(1, len(result.axes[first]) // 20))
    mesh = np.meshgrid(result.axes[first][every], result.axes[second][every], indexing="ij")
    arrows(
        axes,
        np.array(mesh),
        np.array([result.field[name] for name in (first, second)])[:, every, every],
    )
    for index, name in enumerate(result.variables):
        for curve in result.nullclines[name]:
            axes.plot(curve[first], curve[second], color=colour(index), label=f"d{name}/dt = 0")
    mark_points(axes, [(p.state[first], p.state[second], p.stable) for p in result.points])
    axes.set(xlabel=first, ylabel=second)
    legend_below(axes)


def draw(figure: Figure, result: PhasePortraitResult) -> None:
    figure.set_size_inches(6.5, 6)
    portrait(figure.add_subplot(), result)
