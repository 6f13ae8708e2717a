import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from driftwell.analyses.dose_response import DoseResponseResult
from driftwell.plots.style import BLUE, GREY, RED, legend_below, panels


def protocol(axes: Axes, result: DoseResponseResult) -> None:
    course = result.time_course
    stimulus = np.array(course.primed.input) / (max(course.primed.input) or 1)
    axes.fill_between(
        course.t, stimulus, step="post", color=GREY, alpha=0.2, lw=0, label="input (scaled)"
    )
    for name, cells, colour in (("naive", course.naive, BLUE), ("primed", course.primed, RED)):
        axes.plot(course.t, cells.methylation, color=colour, label=f"{name} m")
        axes.plot(course.t, cells.occupancy, color=colour, ls="--", lw=1.2, label=f"{name} h")
    axes.set(xlabel="time", ylabel="methylation m, occupancy h", ylim=(0, 1.02))
    legend_below(axes, 3)


def responses(axes: Axes, result: DoseResponseResult) -> None:
    order = np.argsort(result.doses)
    for name, curve, colour in (("naive", result.naive, BLUE), ("primed", result.primed, RED)):
        label = name if curve.ec50 is None else f"{name}, EC50 {curve.ec50:.3g}"
        doses, response = np.take(result.doses, order), np.take(curve.response, order)
        axes.plot(doses, response, color=colour, marker="o" if len(order) < 20 else "", label=label)
        if curve.ec50 is not None:
            axes.vlines(curve.ec50, 0, response.max() / 2, color=colour, ls=":", lw=1.5)
    axes.set(xlabel="test dose", ylabel="response (mean occupancy)", ylim=(0, 1.02))
    legend_below(axes)


def draw(figure: Figure, result: DoseResponseResult) -> None:
    left, right = panels(figure, 2)
    protocol(left, result)
    responses(right, result)
