import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from driftwell.analyses.landscape_models import LandscapeResult, Snapshot
from driftwell.plots.style import BLUE, RED, panels

MOST_CURVES, MOST_SURFACES = 21, 6


def _spaced(snapshots: list[Snapshot], most: int) -> list[Snapshot]:
    return [
        snapshots[i]
        for i in np.unique(np.linspace(0, len(snapshots) - 1, most).round().astype(int))
    ]


def _caption(snapshot: Snapshot) -> str:
    values = ({} if snapshot.t is None else {"t": snapshot.t}) | snapshot.methylation
    return ", ".join(f"{name} = {value:.4g}" for name, value in list(values.items())[:3])


def curves(axes: Axes, result: LandscapeResult) -> None:
    snapshots = _spaced(result.snapshots, MOST_CURVES)
    (coordinate,), moving = snapshots[0].grid, len(snapshots) > 1
    clock = ScalarMappable(Normalize(snapshots[0].t, snapshots[-1].t), "viridis")
    for snapshot in snapshots:
        shade = clock.to_rgba(np.array(snapshot.t)) if moving else BLUE
        axes.plot(snapshot.grid[coordinate], snapshot.U, color=shade, lw=1.4 if moving else 2)
        for well in snapshot.wells:
            axes.plot(
                well.position[coordinate], well.U, "o", color=shade, mec="black", ms=6, zorder=4
            )
    if moving:
        axes.figure.colorbar(clock, ax=axes, label="time")
    else:
        axes.set_title(_caption(snapshots[0]), loc="right", fontsize=10)
    features = [f.U for snapshot in snapshots for f in (*snapshot.wells, *snapshot.barriers)]
    if depth := np.ptp(features):  # the walls would dwarf the wells
        top = min(max(features) + 0.8 * depth, axes.get_ylim()[1])
        axes.set_ylim(min(features) - 0.08 * depth, top)
    label = (
        f"v = ({' − '.join(result.genes)})/2"
        if len(result.genes) == 2
        else f"level of {coordinate}"
    )
    axes.set(xlabel=label, ylabel="potential U" if result.kind == "potential" else "U = −log P")


def surface(axes: Axes, snapshot: Snapshot, genes: list[str]) -> None:
    heights = np.array(snapshot.U)
    passes = [barrier.U for barrier in snapshot.barriers]
    top = max(2.5 * max(passes) if passes else np.median(heights), 1e-9)
    x, y = (snapshot.grid[name] for name in genes)
    filled = axes.contourf(x, y, heights.T, np.linspace(0, top, 21), extend="max")
    axes.figure.colorbar(filled, ax=axes, label="U = −log P", format="%.3g")
    for features, marker, face in ((snapshot.wells, "o", "white"), (snapshot.barriers, "X", RED)):
        for feature in features:
            axes.plot(*(feature.position[name] for name in genes), marker, color=face, mec="black")
    axes.set(xlabel=f"level of {genes[0]}", ylabel=f"level of {genes[1]}", title=_caption(snapshot))


def draw(figure: Figure, result: LandscapeResult) -> None:
    if len(result.snapshots[0].grid) == 1:
        curves(figure.add_subplot(), result)
        return
    snapshots = _spaced(result.snapshots, MOST_SURFACES)
    for axes, snapshot in zip(panels(figure, len(snapshots), 3), snapshots, strict=True):
        surface(axes, snapshot, result.genes)
    if len(snapshots) == 1:
        figure.set_size_inches(6.5, 5.4)
