"""Reads a request as the JSON it should be, and refuses what JSON cannot carry."""

import json
from collections import Counter
from collections.abc import Mapping
from typing import Any

from driftwell.errors import InvalidRequest, pointer_to
from driftwell.limits import Limits


class RepeatedKey(dict[str, Any]):
    """An object in which `key` came twice; reported once its place is known."""

    key: str


def object_from(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) == len(pairs):
        return members
    repeated = RepeatedKey(members)
    repeated.key = Counter(key for key, _ in pairs).most_common(1)[0][0]
    return repeated


def loads(data: bytes, limits: Limits) -> Any:
    """Parse UTF-8, -16 or -32, with or without a BOM. An empty body is an empty request."""
    try:
        return json.loads(data if data.strip() else b"{}", object_pairs_hook=object_from)
    except RecursionError:
        limits.enforce("max_nesting", limits.max_nesting + 1, "or more levels", "Flatten it")
        raise
    except UnicodeDecodeError:
        raise InvalidRequest("", "The request is not Unicode text. Save it as UTF-8.") from None
    except ValueError as error:
        raise InvalidRequest("", f"The request is not valid JSON: {error}.") from None


def plain(value: Any, limits: Limits, path: tuple[str | int, ...] = ()) -> Any:
    """A copy made only of finite JSON values. NumPy arrays and tuples become lists."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, int | float):
        if not abs(value) < 1e308:
            raise InvalidRequest(pointer_to(*path), "Give a finite number, not NaN or infinity.")
        return value
    if isinstance(value, str):
        return _text(value, path)
    if len(path) >= limits.max_nesting:
        limits.enforce(
            "max_nesting", len(path) + 1, "or more levels", "Flatten it", pointer_to(*path)
        )
    if isinstance(value, RepeatedKey):
        raise InvalidRequest(
            pointer_to(*path, value.key), f"'{value.key}' is given twice. Keep one."
        )
    if isinstance(value, Mapping):
        return {
            _text(key, (*path, key)): plain(item, limits, (*path, key))
            for key, item in value.items()
        }
    if isinstance(value, list | tuple | range):
        return [plain(item, limits, (*path, index)) for index, item in enumerate(value)]
    raise InvalidRequest(pointer_to(*path), f"Give a JSON value, not a {type(value).__name__}.")


def _text(text: object, path: tuple[str | int, ...]) -> str:
    if not isinstance(text, str):
        raise InvalidRequest(pointer_to(*path), "Keys must be text. Put this one in quotes.")
    try:
        text.encode()
    except UnicodeEncodeError:
        raise InvalidRequest(
            pointer_to(*path), "The text holds half of a surrogate pair. Send valid Unicode."
        ) from None
    return text
