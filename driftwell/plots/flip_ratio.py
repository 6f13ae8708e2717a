import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from driftwell.analyses.flip_ratio import FlipRatioResult
from driftwell.plots.style import GREY, colour, panels


def curves(axes: Axes, result: FlipRatioResult) -> None:
    lines = []
    for index, outcome in enumerate(result.conditions.values()):
        ratios = np.array(outcome.curve.flip_ratio, float)
        variance = np.array(outcome.curve.variance)
        first = variance == np.maximum.accumulate(variance)  # as each variance is first reached
        lines += axes.plot(variance[first], ratios[first], color=colour(index), lw=1.5)
    axes.axvline(result.variance_threshold, color=GREY, ls=":")
    axes.set_xscale("log", nonpositive="mask")
    axes.set_xlim(left=result.variance_threshold / 200)
    axes.set(xlabel=f"Var({' − '.join(result.genes)})", ylabel="flip ratio", ylim=(0, None))
    axes.legend(lines[:8], [name[:30] for name in result.conditions][:8], loc="lower left")


def bars(axes: Axes, result: FlipRatioResult) -> None:
    for index, outcome in enumerate(result.conditions.values()):
        if outcome.flip_ratio is None or outcome.interval is None:
            reason = "no crossing" if outcome.crossing_time is None else "one-sided"
            axes.text(index, 0, f" {reason}", ha="center", va="bottom", rotation=90, color=GREY)
            continue
        error = np.abs(np.array(outcome.interval)[:, None] - outcome.flip_ratio)
        axes.bar(index, outcome.flip_ratio, 0.6, yerr=error, capsize=5, color=colour(index))
        axes.text(index, outcome.interval[1], f"{outcome.flip_ratio:.3f}", ha="center", va="bottom")
    count = len(result.conditions)
    labels = [textwrap.fill(name.replace("_", " ")[:30], 12) for name in result.conditions]
    axes.set_xticks(range(count), labels, rotation=0 if count <= 4 else 90)
    axes.margins(y=0.12)
    ylabel = f"flip ratio at variance {result.variance_threshold:g}"
    axes.set(
        xlim=(-0.6, count - 0.4), ylim=(0, None), xlabel="condition (95% intervals)", ylabel=ylabel
    )


def draw(figure: Figure, result: FlipRatioResult) -> None:
    left, right = panels(figure, 2)
    curves(left, result)
    bars(right, result)
