"""Finds every fixed point, by branch and bound over boxes.

A box shrinks to where its variables can rest, then by Krawczyk's interval Newton step. Neither
loses a root. An empty box is dropped, and one that will not shrink is halved. Many problems
(one circuit, different held values) run as one batch.
"""

from dataclasses import dataclass

import numpy as np

from driftwell.arrays import Array
from driftwell.equilibria.enclosure import Enclosure, upper_bounds
from driftwell.equilibria.system import System, apply, inverse
from driftwell.progress import checkpoint

ROUNDING = 1e-14  # bounds widen by this share, to cover floating-point error
NARROW = 1e-7  # a box this narrow, relative to its level, is a point
SAME_ROOT, SAME_DEGENERATE_ROOT = 1e-6, 1e-3
NUMBERS_PER_BATCH = 200_000  # problems × Jacobian entries
# The search gives up after EFFORT / (rows² + 50) boxes: a few seconds, whatever the circuit.
EFFORT, BOXES_PER_PROBLEM, FALLBACK_STARTS = 4e7, 500, 200


@dataclass(frozen=True)
class Roots:
    states: Array  # [row, root], ordered by problem and then by level
    problem: Array  # of each root
    stable: Array  # of each root
    complete: Array  # of each problem: whether it is proven that no root is missing

    @property
    def attractors(self) -> Array:
        return self.states[:, self.stable]

    @property
    def attractor_count(self) -> Array:
        return np.bincount(self.problem[self.stable], minlength=len(self.complete))


def find_roots(system: System, held: Array) -> Roots:
    """held[row, problem] gives the rows that are not free."""
    states, problem, complete = [], [], []
    batch = max(1, NUMBERS_PER_BATCH // len(held) ** 2)
    for first in range(0, held.shape[1], batch):
        with np.errstate(all="ignore"):  # an overflowed bound is infinite or NaN, and ignored
            found = _search(system, held[:, first : first + batch])
        states.append(found[0])
        problem.append(found[1] + first)
        complete.append(found[2])
    roots = np.hstack(states)
    return Roots(roots, np.hstack(problem), system.stable(roots), np.hstack(complete))


def _search(system: System, held: Array) -> tuple[Array, Array, Array]:
    circuit, free, problems = system.circuit, system.free, held.shape[1]
    low, high, problem = held.copy(), held.copy(), np.arange(problems)
    low[free], high[free] = 0, 1
    high[circuit.gene_rows], bounded = upper_bounds(circuit, held)
    complete = np.full(problems, bounded)
    narrowed = []
    most_at_once = EFFORT / (len(free) ** 2 + 50) / 5
    budget = 5 * most_at_once + BOXES_PER_PROBLEM * problems

    while 0 < len(problem) <= max(most_at_once, 20 * problems) and budget > 0:
        checkpoint()
        budget -= len(problem) + 20
        before = (high - low)[free]
        for _ in range(2):
            _narrow_to_rest(system, low, high)
            low, high, before, problem = _those((low <= high).all(0), low, high, before, problem)
        enclosure = Enclosure(circuit, low, high)
        influence = enclosure.influence()[free]
        single = _krawczyk(system, enclosure, low, high)

        occupied, width = (low <= high).all(axis=0), (high - low)[free]
        wide = width > NARROW * system.scale(high)
        done = occupied & ~wide.any(axis=0)
        narrowed.append(_those(done, low, high, problem))
        complete[problem[done & ~single]] = False

        widest = np.argmax(np.where(wide, influence, -1), axis=0)
        stuck = (width > 0.6 * before)[widest, np.arange(len(problem))]
        low, high, problem = _halve(
            *_those(occupied & ~done, low, high, problem, free[widest], stuck)
        )

    lows, highs, owner = map(np.hstack, zip(*narrowed, strict=True))
    points, owners = [_root_in(system, lows, highs)], [owner]
    for unfinished in np.unique(problem):
        complete[unfinished] = False
        points.append(_sample_roots(system, *_those(problem == unfinished, low, high)))
        owners.append(np.full(points[-1].shape[1], unfinished))
    return *_distinct(system, np.hstack(points), np.hstack(owners), complete), complete


def _those(chosen: Array | np.bool, *arrays: Array) -> list[Array]:
    return [np.compress(chosen, array, axis=-1) for array in arrays]


def _narrow_to_rest(system: System, low: Array, high: Array) -> None:
    enclosure = Enclosure(system.circuit, low, high)
    for row in system.free:
        least, most = enclosure.resting(row)
        low[row] = np.fmax(low[row], least * (1 - ROUNDING))
        high[row] = np.fmin(high[row], most * (1 + ROUNDING))


def _krawczyk(system: System, enclosure: Enclosure, low: Array, high: Array) -> Array:
    """Narrows the boxes in place. Returns which of them can hold only one root."""
    free, centre = system.free, (low + high) / 2
    middle, radius = enclosure.jacobian(free)
    drift, guide = system.drift(centre), inverse(middle)
    size = np.abs(guide)
    error = np.eye(len(free))[:, :, None] - np.einsum("ijb,jkb->ikb", guide, middle)
    spread = np.einsum("ijb,jkb->ikb", size, radius) + np.abs(error)
    rounding = ROUNDING * (
        np.abs(drift) + apply(np.abs(middle), high[free]) + system.decay * high[free]
    )
    reach = apply(spread, (high - low)[free] / 2) + apply(size, rounding)
    target = centre[free] - apply(guide, drift)
    low[free] = np.fmax(low[free], target - reach)
    high[free] = np.fmin(high[free], target + reach)

    # Any positive weights that `spread` shrinks prove a contraction, and so a single root.
    weights = system.scale(centre)
    for _ in range(2):
        weights = weights + 2 * apply(spread, weights)
    return np.asarray((apply(spread, weights) < 0.9 * weights).all(axis=0))


def _halve(low: Array, high: Array, problem: Array, rows: Array, stuck: Array) -> list[Array]:
    boxes = np.flatnonzero(stuck)
    rows, upper_low, upper_high = rows[boxes], low[:, boxes], high[:, boxes]
    # A little off centre, since symmetric circuits put roots exactly in the middle.
    cut = 0.53 * low[rows, boxes] + 0.47 * high[rows, boxes]
    high[rows, boxes] = upper_low[rows, np.arange(len(boxes))] = cut
    return [
        np.hstack(pair)
        for pair in [(low, upper_low), (high, upper_high), (problem, problem[boxes])]
    ]


def _root_in(system: System, low: Array, high: Array) -> Array:
    if not low.size:
        return low
    root = np.clip(system.newton((low + high) / 2, steps=1)[0], low, high)
    on_boundary = np.where(low == 0, 0, root)
    return np.where(system.circuit.drift(on_boundary) == 0, on_boundary, root)


def _sample_roots(system: System, low: Array, high: Array) -> Array:
    """When the search gives up: Newton from random points of the boxes left, relaxed or not."""
    rng = np.random.default_rng(0)
    boxes = rng.integers(low.shape[1], size=FALLBACK_STARTS)
    starts = low[:, boxes] + (high - low)[:, boxes] * rng.random((len(low), FALLBACK_STARTS))
    relaxed = starts.copy()
    for _ in range(400):
        checkpoint()
        relaxed[system.free] += 0.2 * system.drift(relaxed) / system.decay
    found = []
    for batch in np.array_split(np.hstack([relaxed, starts]), 1 + len(low) ** 2 // 500, axis=1):
        checkpoint()
        roots, converged = system.newton(batch)
        found.append(roots[:, converged])
    return np.hstack(found)


def _distinct(
    system: System, points: Array, problem: Array, complete: Array
) -> tuple[Array, Array]:
    """Drops repeats: a root on a cut is found twice, and a degenerate one many times over."""
    kept = [np.zeros(0, int)]
    residual = (np.abs(system.drift(points)) / system.decay).max(axis=0)
    left = np.lexsort((residual, problem))
    while len(left):
        leads = np.diff(problem[left], prepend=-1) > 0
        kept.append(left[leads])
        lead = points[:, left[leads][np.cumsum(leads) - 1]]
        close = np.where(complete[problem[left]], SAME_ROOT, SAME_DEGENERATE_ROOT)
        apart = np.abs(points[:, left] - lead)[system.free] > close * system.scale(lead)
        left = left[apart.any(axis=0)]
    chosen = np.hstack(kept)
    order = chosen[np.lexsort((*points[::-1, chosen].astype(np.float32), problem[chosen]))]
    return points[:, order], problem[order]
