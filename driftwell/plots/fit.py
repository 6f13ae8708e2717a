import numpy as np
from matplotlib.figure import Figure

from driftwell.analyses.fit_models import FitResult
from driftwell.plots.style import GREY, colour, legend, spans_decades


def draw(figure: Figure, result: FitResult) -> None:
    figure.set_size_inches(7.5, 6.2)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[3, 1])
    doses, which = np.array(result.rows.dose), np.array(result.rows.curve)
    for index, curve in enumerate(result.curves[:50]):
        label = (
            f"primed {curve.priming_strength:g} for {curve.priming_duration:g}, gap {curve.gap:g}"
        )
        top.plot(
            curve.doses,
            curve.response,
            color=colour(index),
            label=label if curve.priming_strength else "unprimed",
        )
        for axes, values in ((top, result.rows.response), (bottom, result.residuals)):
            own = which == index
            axes.plot(
                doses[own], np.compress(own, values), "o", color=colour(index), ms=4, alpha=0.6
            )
    if result.ec50 is not None and doses.min() <= result.ec50 <= doses.max():
        top.axvline(result.ec50, color=GREY, ls=":", label=f"EC50 {result.ec50:.3g}")
    if doses.any() and spans_decades(np.unique(doses[doses > 0])):
        lowest = doses[doses > 0].min()
        if doses.all():
            top.set_xscale("log")
        else:  # a short linear stretch holds the zero doses
            top.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(lowest)))
            top.set_xlim(-lowest / 10, 1.5 * doses.max())
    bottom.axhline(0, color=GREY, lw=1)
    top.set_ylabel(result.columns["response"][:60])
    bottom.set(xlabel=result.columns["dose"][:60], ylabel="residual")
    legend(top)
