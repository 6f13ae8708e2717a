"""Follows fixed points along one parameter, by pseudo-arclength continuation.

A point is w = (z, q): the free rows on an asinh scale, and the parameter's place in its range.
The full search at several places seeds the curves, so separate ones are found too.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Literal

import numpy as np

from driftwell.arrays import Array
from driftwell.equilibria.search import find_roots
from driftwell.equilibria.system import System
from driftwell.progress import checkpoint

# Inner seeds avoid round numbers, where users put bifurcations.
SEED_PLACES = (0.0, *((index + 0.382) / 24 for index in range(24)), 1.0)
SHORTEST_STEP, STRAIGHT, MOST_POINTS = 1e-9, 0.99, 20_000
BESIDE_BRANCH_POINT = 1e-4


@dataclass(frozen=True)
class Family:
    """`at` gives the system, and a state with the held rows, for a value of the parameter."""

    at: Callable[[float], tuple[System, Array]]
    low: float
    high: float

    def value(self, q: float) -> float:
        if q >= 1:
            return self.high
        if self.low > 0 and self.high > 100 * self.low:
            return float(self.low * (self.high / self.low) ** q)
        return self.low + (self.high - self.low) * q


@dataclass(frozen=True)
class Point:
    w: Array
    tangent: Array
    value: float
    state: Array
    eigenvalues: Array

    @property
    def unstable(self) -> int:
        return int((self.eigenvalues.real > 0).sum())


@dataclass(frozen=True)
class Event:
    kind: Literal["fold", "branch-point", "hopf"]
    point: Point


@dataclass(frozen=True)
class Branch:
    """A stretch of a curve between events."""

    stable: bool
    values: Array
    states: Array  # [row, point]


class Diagram:
    def __init__(self, family: Family, longest_step: float) -> None:
        self.family, self.longest_step = family, longest_step
        self._at = lru_cache(maxsize=4)(lambda q: family.at(family.value(q)))
        self.branches: list[Branch] = []
        self.events: list[Event] = []
        self.complete = True

        system, _ = self._at(0.5)
        self._free = system.free
        found = [(q, self._roots(q)) for q in SEED_PLACES]
        top = np.hstack([roots for _, roots in found]).max(axis=1, initial=0)[self._free]
        self._floor = np.where(top > 0, np.minimum(top, system.circuit.smallest_scale), 1)
        self._stretch = np.maximum(np.arcsinh(top / self._floor), 1)
        self._seeds = [self._coordinates(q, root) for q, roots in found for root in roots.T]
        self._chords: list[tuple[Point, Point]] = []
        while self._seeds:
            self._follow(self._seeds.pop(len(self._seeds) // 2))
        self.events.sort(key=lambda event: event.point.value)
        self.branches.sort(key=lambda branch: branch.states.mean(axis=1).tolist())

    def _roots(self, q: float) -> Array:
        system, held = self._at(q)
        roots = find_roots(system, held[:, None])
        self.complete &= bool(roots.complete[0])
        return roots.states

    def _coordinates(self, q: float, state: Array) -> Array:
        return np.append(np.arcsinh(state[self._free] / self._floor) / self._stretch, q)

    def _state(self, z: Array, q: float) -> tuple[System, Array]:
        system, held = self._at(q)
        state = held.copy()
        state[self._free] = self._floor * np.sinh(z * self._stretch)
        return system, state[:, None]

    def _correct(self, guess: Array, normal: Array) -> Point | None:
        """The curve's point in the plane through `guess` at right angles to `normal`."""
        w = guess.copy()
        for _ in range(10):
            if not (-1e-12 <= w[-1] <= 1 + 1e-12 and np.abs(w).max() < 3):
                return None
            z, q = w[:-1], min(max(w[-1], 0.0), 1.0)
            system, state = self._state(z, q)
            drift, jacobian = system.drift(state)[:, 0], system.jacobian(state)[0]
            nudge = 1e-7 if q < 0.5 else -1e-7
            beside, nudged = self._state(z, q + nudge)
            by_z = jacobian * self._floor * self._stretch * np.cosh(z * self._stretch)
            slopes = np.column_stack([by_z, (beside.drift(nudged)[:, 0] - drift) / nudge])
            size = np.maximum(np.abs(slopes).max(axis=1), system.decay[:, 0] * self._floor)
            slopes, residual = slopes / size[:, None], drift / size
            if np.abs(residual).max() < 1e-13:
                if z.min() < -1e-9:
                    return None
                tangent = np.linalg.svd(slopes)[2][-1]
                tangent = tangent if tangent @ normal >= 0 else -tangent
                value, eigenvalues = self.family.value(q), np.linalg.eigvals(jacobian)
                return Point(w, tangent, value, system.circuit.clip(state[:, 0]), eigenvalues)
            w = w - np.linalg.lstsq(np.vstack([slopes, normal]), np.append(residual, 0))[0]
        return None

    def _follow(self, seed: Array) -> None:
        if self._lies_on(seed, self._chords):
            return
        start = self._correct(seed, np.eye(len(seed))[-1])
        if start is None:
            self.complete = False
            return
        curve = self._trace(start, 1)
        if curve[-1] is not start or len(curve) == 1:
            curve = self._trace(start, -1)[:0:-1] + curve
        self._chords += pairwise(curve)
        stretches = [[curve[0]]]
        for a, b in pairwise(curve):
            for event in self._events_between(a, b):
                self._add_event(event)
                stretches[-1].append(event.point)
                stretches.append([event.point])
            stretches[-1].append(b)
        if curve[0] is curve[-1] and len(stretches) > 1:  # closed, so its seed is no end
            stretches[0] = stretches.pop()[:-1] + stretches[0]
        for stretch in stretches:
            self._add_branch(stretch)

    def _trace(self, start: Point, direction: int) -> list[Point]:
        """One way, to the end of the range, the edge of the state space, or back to the start."""
        curve, tangent, step = [start], direction * start.tangent, self.longest_step / 8
        while step > SHORTEST_STEP:
            checkpoint()
            here = curve[-1].w
            guess, normal = here + step * tangent, tangent
            if last := not 0 <= guess[-1] <= 1:
                edge = float(guess[-1] > 1)
                if abs(edge - here[-1]) < 1e-12:
                    return curve
                guess = here + (edge - here[-1]) / tangent[-1] * tangent
                normal = np.eye(len(here))[-1] * np.sign(tangent[-1])
            point = self._correct(guess, normal)
            if not point or point.tangent @ tangent < STRAIGHT or _gap(point.w, guess) > step / 8:
                step /= 2
                continue
            if len(curve) > 3 and self._lies_on(start.w, [(curve[-1], point)]):
                return [*curve, start]
            curve.append(point)
            if last:
                return curve
            if len(curve) > MOST_POINTS:
                break
            tangent, step = point.tangent, min(1.5 * step, self.longest_step)
        self.complete &= bool(curve[-1].w[:-1].min() < 1e-6)  # it may end where a level is 0
        return curve

    def _lies_on(self, w: Array, chords: list[tuple[Point, Point]]) -> bool:
        if not chords:
            return False
        starts, ends = (np.array([chord[side].w for chord in chords]) for side in (0, 1))
        spans = ends - starts
        lengths = np.maximum(np.linalg.norm(spans, axis=1), 1e-100)
        along = np.clip(((w - starts) * spans).sum(axis=1) / lengths**2, 0, 1)
        feet = starts + along[:, None] * spans
        for index in np.flatnonzero(np.linalg.norm(feet - w, axis=1) < lengths / 8):
            point = self._correct(feet[index], spans[index] / lengths[index])
            if _gap(feet[index], w) < 1e-7 or (point and _gap(point.w, w) < 1e-7):
                return True
        return False

    def _events_between(self, a: Point, b: Point, turns: bool | None = None) -> list[Event]:
        """Bisects wherever the number of unstable directions changes."""
        if a.unstable == b.unstable:
            return []
        span, length = b.w - a.w, _gap(a.w, b.w)
        if turns is None or length > 1e-4:  # any closer, and a branch point blurs the tangent
            turns = bool(
                (a.tangent @ span * a.tangent[-1]) * (b.tangent @ span * b.tangent[-1]) < 0
            )
        middle = self._correct(a.w + span / 2, span / length) if length > 1e-12 else None
        if middle and _gap(middle.w, a.w + span / 2) < length / 4:
            return self._events_between(a, middle, turns) + self._events_between(middle, b, turns)
        critical = a.eigenvalues[np.argmin(np.abs(a.eigenvalues.real))]
        if abs(critical.imag) > 1e-6 * np.abs(a.eigenvalues).max():
            return [Event("hopf", a)]
        return [Event("fold" if turns else "branch-point", a)]

    def _add_event(self, event: Event) -> None:
        if any(
            _gap(event.point.w, known.point.w) < 1e-4 and event.kind == known.kind
            for known in self.events
        ):
            return
        self.events.append(event)
        if event.kind == "branch-point":
            complete = self.complete  # so near a degenerate root, doubt means nothing
            for q in np.clip(event.point.w[-1] + np.array([-1, 1]) * BESIDE_BRANCH_POINT, 0, 1):
                self._seeds += [self._coordinates(q, root) for root in self._roots(q).T]
            self.complete = complete

    def _add_branch(self, points: list[Point]) -> None:
        if len(points) < 2 or max(_gap(points[0].w, point.w) for point in points) < 1e-6:
            return
        growth = max((point.eigenvalues.real.max() for point in points), key=abs)
        points = points if points[0].value <= points[-1].value else points[::-1]
        values = np.array([point.value for point in points])
        self.branches.append(
            Branch(bool(growth < 0), values, np.array([p.state for p in points]).T)
        )


def _gap(a: Array, b: Array) -> float:
    return float(np.linalg.norm(a - b))
