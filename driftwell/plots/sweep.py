import numpy as np
from matplotlib.figure import Figure

from driftwell.analyses.sweep import SweepResult
from driftwell.plots.style import heat_map, panels, say, spans_decades


def draw(figure: Figure, result: SweepResult) -> None:
    """A line over one parameter, or a heat map over two; any further ones stay at their first."""
    if not result.plotted:
        say(figure.add_subplot(), "no run gave a number")
        return
    swept = [name for name, values in result.grid.items() if len(values) > 1] or [*result.grid][:1]
    shape = [len(result.grid[name]) for name in swept]
    for axes, headline in zip(panels(figure, len(result.plotted)), result.plotted, strict=True):
        values, first = (
            np.array(result.headlines[headline], float).reshape(shape),
            result.grid[swept[0]],
        )
        label = headline.replace(".", ": ").replace("_", " ")[:50]
        if len(swept) == 1:
            axes.plot(np.sort(first), values[np.argsort(first)], "o-", ms=5)
            axes.update_datalim([(value, 0) for value in first], updatey=False)  # null runs too
            axes.set(
                xlabel=swept[0], ylabel=label, xscale="log" if spans_decades(first) else "linear"
            )
        else:
            heat_map(
                axes, first, result.grid[swept[1]], values.reshape(*shape[:2], -1)[..., 0], label
            )
            axes.set(xlabel=swept[0], ylabel=swept[1])
    if len(swept) > 2:
        figure.suptitle(", ".join(f"{name} = {result.grid[name][0]:g}" for name in swept[2:]))
