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


def as_arrays(value: Any) -> Any:
    """JSON data with each list of numbers, however nested, as an array. Null becomes NaN."""
    if isinstance(value, dict):
        return {name: as_arrays(item) for name, item in value.items()}
    if not isinstance(value, list):
        return value
    first: Any = value
    while isinstance(first, list) and first:
        first = first[0]
    if isinstance(first, dict | str):
        return [as_arrays(item) for item in value]
    array = np.array(value)
    return np.array(value, float) if array.dtype == object else array
