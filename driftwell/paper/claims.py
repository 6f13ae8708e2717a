"""The paper's claims, each with a measurement and a verdict computed from it."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from driftwell.analyses.flip_ratio import ConditionResult
from driftwell.paper.requests import FROZEN_LEVELS

Results = dict[str, Any]
Finding = tuple[bool, str]
EVOLVING = "evolving_varied", "evolving"


class Claim(NamedTuple):
    figure: str
    text: str
    criterion: str
    measure: Callable[[Results], Finding]


def _shift(results: Results) -> Finding:
    r = results["1bc"]
    return r.ec50_shift > 0, f"EC50 falls from {r.naive.ec50:.4f} to {r.primed.ec50:.4f}"


def _growth(results: Results) -> Finding:
    shifts = np.array(results["1de"].ec50_shift)
    falls = sum(int((np.diff(shifts, axis=axis) < -1e-12).sum()) for axis in (0, 1))
    return falls == 0, f"it rises to {shifts.max():.3f}, and falls on {falls} steps of the grid"


def _collapse(results: Results) -> Finding:
    table = results["1de"].table()
    curve = np.polynomial.Polynomial.fit(table["delta_m"], table["ec50_shift"], 3)
    scatter = np.abs(curve(np.array(table["delta_m"])) - table["ec50_shift"]).max()
    return scatter < 1e-3, f"{len(table['delta_m'])} histories lie within {scatter:.1g} of it"


def _fold(results: Results) -> Finding:
    ends = [b.state["m"][-1] for b in results["2cd"].branches if b.stable]
    return min(ends) < 1, f"the high branch ends at m = {min(ends):.6f}"


def _bistable(results: Results) -> Finding:
    low, rest = (len(results[name].snapshots[0].wells) for name in ("2e", "2e-rest"))
    return low == 2, f"{low} wells at m = 0.4, but {rest} at the resting level"


def _tilt(results: Results) -> Finding:
    on, off = (results[name].headline() for name in ("2f-on", "2f-off"))
    measured = f"it ends at x = {on['well.x']:.2f} from m = 0.5, at {off['well.x']:.2f} from 0.6"
    return on["well.x"] - off["well.x"] > 0.5, measured


def _agreement(results: Results) -> Finding:
    r = results["3bc"]
    others = sum(fate.share for fate in r.ensemble if not fate.followed)
    return r.max_gap < 0.05, (
        f"gap {r.max_gap:.3f} by fate; {r.max_gap_all_cells:.2f} over all cells, "
        f"since {others:.0%} take the other fate"
    )


def _single(results: Results) -> Finding:
    share = results["3d"].share_at_one_attractor
    return share > 0.95, f"{share:.1%} of noisy cells"


def _drift(results: Results) -> Finding:
    snapshots = results["3e-x"].snapshots
    v, depth = np.array([(s.wells[0].position["v"], s.wells[0].U) for s in snapshots]).T
    most = max(len(snapshot.wells) for snapshot in snapshots)
    late = slice(len(v) // 10, None)
    holds = most == 1 and (np.diff(v[late]) > 0).all() and (np.diff(depth[late]) < 0).all()
    return bool(
        holds
    ), f"at most {most} well; v goes {v[0]:.2f} to {v[-1]:.2f}, U to {depth[-1]:.3f}"


def _falls(results: Results) -> Finding:
    curves = [results["4bc"].conditions[name].curve for name in EVOLVING]
    early, late = (
        [c.flip_ratio[np.argmax(np.array(c.variance) >= level)] for c in curves]
        for level in (0.002, 0.5)
    )
    return max(late) < min(
        early
    ), f"{np.mean(early):.2f} at variance 0.002, {np.mean(late):.2f} at 0.5"


def _excess(a: ConditionResult, b: ConditionResult) -> float:
    """How far a's ratio lies above b's, in 95% margins of the difference; NaN if undefined."""
    if a.flip_ratio is None or b.flip_ratio is None or not (a.interval and b.interval):
        return math.nan
    margin = math.hypot(np.ptp(a.interval), np.ptp(b.interval)) / 2
    return (a.flip_ratio - b.flip_ratio) / margin


def _similar(results: Results) -> Finding:
    a, b = (results["4bc"].conditions[name] for name in EVOLVING)
    return abs(a.flip_ratio - b.flip_ratio) < 0.05, f"{a.flip_ratio:.3f} and {b.flip_ratio:.3f}"


def _control(study: str) -> Callable[[Results], Finding]:
    def measure(results: Results) -> Finding:
        groups = results[study].conditions
        frozen = groups["frozen"]
        holds = all(_excess(frozen, groups[name]) > 1 for name in EVOLVING)
        if frozen.flip_ratio is None:
            found = f"frozen has no ratio: its variance peaks at {frozen.peak_variance:.2g}"
        else:
            evolving = " and ".join(f"{groups[name].flip_ratio:.2f}" for name in EVOLVING)
            found = f"frozen {frozen.flip_ratio:.2f}, evolving {evolving}"
        return holds, f"{found}; {frozen.undecided:.0%} of frozen cells end undecided"

    return measure


def _scan(results: Results) -> Finding:
    evolving, scan = results["4bc"].conditions["evolving"], results["4-scan"].conditions
    excess = {m: _excess(scan[f"m = {m:g}"], evolving) for m in FROZEN_LEVELS}
    more, fewer = (", ".join(f"{m:g}" for m in excess if sign * excess[m] > 1) for sign in (1, -1))
    return not fewer, f"frozen cells flip more at m = {more}, and less at {fewer or 'none'}"


_ABOVE = "above both, beyond the 95% margin"
CLAIMS = [
    Claim("1c", "Priming sensitises the promoter", "shift > 0", _shift),
    Claim("1d", "The shift grows with strength and duration", "never falls", _growth),
    Claim("1e", "Δm alone sets the shift", "within 0.001 of one cubic", _collapse),
    Claim("2b–c", "Methylation changes the number of states", "a branch ends", _fold),
    Claim("2e", "A frozen landscape can be bistable", "two wells at m = 0.4", _bistable),
    Claim("2f", "Starting methylation picks the well", "wells 0.5 apart", _tilt),
    Claim("3c", "The reduction follows the ensemble, fate by fate", "gap < 0.05", _agreement),
    Claim("3d", "Paths stay at one attractor", "over 95%", _single),
    Claim("3e", "One well drifts and deepens", "steadily, after t = 200", _drift),
    Claim("4b", "Evolving cells flip less as variance grows", "lower in both groups", _falls),
    Claim("4c", "The two evolving groups are alike", "within 0.05", _similar),
    Claim("4c", "Frozen cells flip more, with the Methods as written", _ABOVE, _control("4bc")),
    Claim("4, scan", "Frozen cells flip more at any frozen level", "never less", _scan),
    Claim("4, noisier", "Frozen cells flip more at twice the noise", _ABOVE, _control("4-noisier")),
]


def claims_table(results: Results) -> str:
    """As Markdown."""
    lines = ["| Figure | Claim | Criterion | Measured | Verdict |", "|---|---|---|---|---|"]
    for claim in CLAIMS:
        holds, measured = claim.measure(results)
        verdict = "holds" if holds else "**does not hold**"
        lines.append(
            f"| {claim.figure} | {claim.text} | {claim.criterion} | {measured} | {verdict} |"
        )
    return "\n".join(lines) + "\n"
