"""Array types, and their way into results."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def by_name(names: Iterable[str], rows: Array) -> dict[str, Any]:
    """The leading rows as lists, keyed by name."""
    return dict(zip(names, rows.tolist(), strict=False))


def with_nulls(values: Array) -> Any:
    """Nested lists, with None wherever a value is undefined."""
    return np.where(np.isfinite(values), values, np.array(None)).tolist()
