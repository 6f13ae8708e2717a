"""Fits y = offset + scale·response(x). The two linear parameters are solved for at each x."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from driftwell.arrays import Array
from driftwell.errors import DriftwellError

MOST_EVALUATIONS = 100
OUT_OF_BOUNDS = 1e6  # the residual where the model cannot run, which turns the search back
NUDGE = 1e-5
# Directions with less effect than this, relative to the strongest, are rounding error.
NO_EFFECT = 1e-7


@dataclass(frozen=True)
class Problem:
    response: Callable[[Array], Array]
    observed: Array
    bounds: Array  # [low or high, unknown]
    scale: float | None  # None when free
    offset: float | None

    @property
    def size(self) -> float:
        return float(np.ptp(self.observed) or np.abs(self.observed).max() or 1)

    def line(self, response: Array) -> tuple[float, float]:
        """The best scale and offset."""
        scale, y = self.scale, self.observed - (self.offset or 0)
        if scale is None:
            u = response - response.mean() if self.offset is None else response
            flat = np.abs(u).max() <= 1e-12 * np.abs(response).max() + 1e-100
            scale = 0.0 if flat else float(u @ (y - y.mean() * (self.offset is None)) / (u @ u))
        return scale, float((y - scale * response).mean()) if self.offset is None else self.offset

    def residuals(self, x: Array) -> Array:
        """In units of the data's range, so that tolerances do not depend on its unit."""
        try:
            response = self.response(x)
        except DriftwellError:
            return np.full(
                len(self.observed), OUT_OF_BOUNDS * (1 + abs(self.scale or 0) / self.size)
            )
        scale, offset = self.line(response)
        return np.asarray((self.observed - offset - scale * response) / self.size)

    def cost(self, x: Array) -> float:
        return float(np.square(self.residuals(x)).sum())

    def descend(self, start: Array, polish: bool = False) -> tuple[Array, bool]:
        """The nearest minimum, and whether the search came to rest there."""
        if not len(start):
            return start, True
        tolerance = 1e-15 if polish else 1e-8
        with np.errstate(all="ignore"):  # a parameter without effect makes a step of 0/0
            found = optimize.least_squares(
                self.residuals,
                start,
                "3-point" if polish else "2-point",
                tuple(self.bounds),
                ftol=tolerance,
                xtol=tolerance,
                gtol=1e-15,
                max_nfev=MOST_EVALUATIONS,
            )
        return found.x, found.status > 0

    def slopes(self, function: Callable[[Array], Array], x: Array) -> list[Array]:
        """∂function/∂x[i], by central differences where the bounds allow."""
        columns = []
        for nudge in NUDGE * np.eye(len(x)):
            below, above = (np.clip(x + side * nudge, *self.bounds) for side in (-1, 1))
            columns.append((function(above) - function(below)) / (above - below).sum())
        return columns


@dataclass(frozen=True)
class Uncertainty:
    """From the linearised model, with the noise estimated from the residuals."""

    spread: Array  # [direction, parameter]; the covariance is spreadᵀ·spread
    blind: Array  # [direction, parameter]; the data do not change along these
    norms: Array
    freedom: int

    @property
    def quantile(self) -> float:
        """Of Student's t, for 95%."""
        return float(special.stdtrit(self.freedom, 0.975))

    @classmethod
    def of(cls, jacobian: Array, rss: float, size: float) -> "Uncertainty":
        norms = np.linalg.norm(jacobian, axis=0)
        norms = np.where(norms > NO_EFFECT * size, norms, np.inf)
        _, strengths, directions = np.linalg.svd(jacobian / norms, full_matrices=False)
        seen = strengths > 10 * NO_EFFECT * strengths[0]
        freedom = len(jacobian) - int(seen.sum())
        spread = math.sqrt(rss / freedom) * directions[seen] / strengths[seen, None] / norms
        return cls(spread, directions[~seen], norms, freedom)

    def standard_error(self, gradient: Array) -> float | None:
        """Of a function of the parameters; None if it can change while the fit does not."""
        weighted = gradient / self.norms
        idle = np.abs(gradient[np.isinf(self.norms)]).sum() > 1e-6
        if idle or np.linalg.norm(self.blind @ weighted) > 1e-4 * np.linalg.norm(weighted):
            return None
        return float(np.linalg.norm(self.spread @ gradient))
