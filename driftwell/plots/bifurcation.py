from matplotlib.figure import Figure

from driftwell.analyses.bifurcation import BifurcationResult
from driftwell.plots.style import BLUE, GREEN, RED, panels, say, shared_legend, spans_decades

MARKS = {"fold": ("o", RED), "branch-point": ("s", GREEN), "hopf": ("D", "#E69F00")}


def draw(figure: Figure, result: BifurcationResult) -> None:
    all_axes = panels(figure, len(result.variables), 2 if len(result.variables) <= 4 else 3)
    for axes, name in zip(all_axes, result.variables, strict=False):
        for branch in result.branches:
            style, label = ("-", "stable") if branch.stable else ("--", "unstable")
            axes.plot(branch.at, branch.state[name], style, color=BLUE, label=label)
        for event in result.events:
            marker, colour = MARKS[event.kind]
            axes.plot(
                event.at,
                event.state[name],
                marker,
                color=colour,
                mec="black",
                ms=8,
                label=event.kind,
            )
        if not result.branches:
            say(axes, "no fixed point was found")
        elif spans_decades([at for branch in result.branches for at in branch.at]):
            axes.set_xscale("log")
        axes.set(xlabel=" = ".join(result.vary[:4]), ylabel=f"steady {name}")
    shared_legend(figure, all_axes[0])
