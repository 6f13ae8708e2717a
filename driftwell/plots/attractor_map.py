import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from driftwell.analyses.attractor_map import AttractorMapResult
from driftwell.plots.style import BLUE, RED, arrows, legend_below


def attractor_map(axes: Axes, result: AttractorMapResult) -> None:
    first, second = result.promoters
    count, levels = np.array(result.count), result.axes[first]
    kinds = np.arange(min(count.min(), 1), max(count.max(), 2) + 1)
    shades = ListedColormap(colormaps["Greys"](np.linspace(0, 0.55, len(kinds))))
    mesh = axes.pcolormesh(levels, levels, count.T, cmap=shades, rasterized=True)
    mesh.set_clim(kinds[0] - 0.5, kinds[-1] + 0.5)
    axes.figure.colorbar(mesh, ax=axes, ticks=kinds, label="attractors of expression")
    every = slice(None, None, max(1, len(levels) // 20))
    rates = np.array([result.field[name] for name in result.promoters], float)[:, every, every]
    arrows(axes, np.array(np.meshgrid(levels[every], levels[every], indexing="ij")), rates)
    for paths, shade, width, label in (
        (result.trajectories[:50], RED, 0.6, "noisy cells"),
        (result.reduced[:50], BLUE, 2.2, "reduced paths"),
    ):
        for path in paths:
            axes.plot(path.state[first], path.state[second], color=shade, lw=width, label=label)
    if (share := result.share_at_one_attractor) is not None:
        axes.set_title(f"{share:.1%} of cells stay at one attractor", loc="right", fontsize=10)
    axes.set(xlabel=first, ylabel=second, xlim=(0, 1), ylim=(0, 1))
    legend_below(axes)


def draw(figure: Figure, result: AttractorMapResult) -> None:
    figure.set_size_inches(7, 6.4)
    attractor_map(figure.add_subplot(), result)
