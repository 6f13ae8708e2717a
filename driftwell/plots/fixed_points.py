from matplotlib.figure import Figure

from driftwell.analyses.fixed_points import FixedPointsResult
from driftwell.plots.style import GREY, colour, legend_below, mark_points, panels, say


def draw(figure: Figure, result: FixedPointsResult) -> None:
    states, spectra = panels(figure, 2)
    names = list(result.points[0].state) if result.points else []
    if len(names) > 1:
        first, second = names[:2]
        places = [(point.state[first], point.state[second]) for point in result.points]
        states.set(xlabel=first, ylabel=second)
    else:
        places = [(index, point.state[names[0]]) for index, point in enumerate(result.points)]
        states.set(xlabel="point", ylabel="".join(names), xticks=range(len(places)))
    mark_points(states, [(x, y, p.stable) for (x, y), p in zip(places, result.points, strict=True)])
    for index, (place, point) in enumerate(zip(places, result.points, strict=True)):
        states.annotate(str(index), place, (7, 7), textcoords="offset points", color=colour(index))
        growth = [real for real, _ in point.eigenvalues]
        spectra.plot([index] * len(growth), growth, "_", ms=18, mew=2.5, color=colour(index))
    if not result.points:
        say(states, "no fixed point was found")
    states.margins(0.12)
    legend_below(states)
    spectra.axhline(0, color=GREY, lw=1)
    spectra.set(
        xlabel="point", ylabel="real parts of the eigenvalues", xlim=(-0.5, len(places) - 0.5)
    )
    spectra.locator_params(axis="x", integer=True, min_n_ticks=1)
