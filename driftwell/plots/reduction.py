import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from driftwell.analyses.reduction import ReductionResult
from driftwell.plots.style import BLUE, GREY, arrows, colour, legend_below, mark_points, panels


def branches(axes: Axes, result: ReductionResult) -> None:
    m, x = result.promoters[0], result.genes[0]
    for branch in result.branches:
        style, label = ("-", "stable") if branch.stable else ("--", "unstable")
        axes.plot(branch.state[m], branch.state[x], style, color=BLUE, label=label)
    axes.set(xlabel=f"frozen {' = '.join(result.promoters[:3])}", ylabel=f"steady level of {x}")
    legend_below(axes)


def flow(axes: Axes, result: ReductionResult) -> None:
    field, (m, *others) = result.flow, result.promoters
    if field.branch is None:
        places = np.array([field.state[name] for name in result.promoters])
        levels = np.unique(places)
        shown = np.isin(places, levels[:: max(1, len(levels) // 20)]).all(axis=0)
        arrows(
            axes, places[:, shown], np.array([field.rate[n] for n in result.promoters])[:, shown]
        )
        path = result.trajectory.state
        axes.plot(path[m], path[others[0]], color=BLUE, label="reduced path")
        rests = [(p.state[m], p.state[others[0]], p.stable) for p in result.rest_points]
        axes.set(xlabel=m, ylabel=others[0])
    else:
        axes.axhline(0, color=GREY, lw=1)
        for index, branch in enumerate(np.unique(field.branch)):
            on = np.equal(field.branch, branch)
            level = np.mean(result.branches[branch].state[result.genes[0]])
            label = f"on {result.genes[0]} ≈ {level:.2g}"
            axes.plot(
                np.compress(on, field.state[m]),
                np.compress(on, field.rate[m]),
                color=colour(index),
                label=label,
            )
        rests = [] if others else [(p.state[m], 0.0, p.stable) for p in result.rest_points]
        axes.set(xlabel=m, ylabel=f"slow flow d{m}/dt")
    mark_points(axes, rests)
    legend_below(axes, 2 if field.branch else 3)


def comparison(axes: Axes, result: ReductionResult) -> None:
    times = result.trajectory.t
    for index, name in enumerate(result.promoters[:5]):
        axes.plot(
            times, result.trajectory.state[name], color=colour(index), label=f"{name} reduced"
        )
    for fate in sorted(result.ensemble, key=lambda fate: not fate.followed):
        label = f"{'same' if fate.followed else 'other'} fate, {fate.share:.0%} of cells"
        style = "--" if fate.followed else ":"
        axes.plot([], [], style, color="black", lw=1.4, label=label)
        for index, name in enumerate(result.promoters[:5]):
            axes.plot(times, fate.mean[name], style, color=colour(index), lw=1.4)
    axes.set(xlabel="time", ylabel="methylation", ylim=(0, 1))
    legend_below(axes, 2)


def draw(figure: Figure, result: ReductionResult) -> None:
    for axes, panel in zip(panels(figure, 3, 3), (branches, flow, comparison), strict=True):
        panel(axes, result)
