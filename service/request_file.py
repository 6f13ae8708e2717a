"""Builds a request from the command line: a JSON or YAML file, and `--set` on top."""

import sys
from collections.abc import Collection
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from driftwell import strict_json
from driftwell.errors import InvalidRequest
from driftwell.limits import Limits


def _yaml(text: str | bytes, source: str) -> Any:
    """YAML 1.2, in which 1e-3 is a number, `no` is text, and a repeated key is an error."""
    try:
        return YAML(typ="safe", pure=True).load(text)
    except (YAMLError, ValueError, KeyError, RecursionError) as error:
        reason = " ".join(str(error).partition("To suppress")[0].split())
        raise InvalidRequest("", f"{source} is not valid JSON or YAML: {reason}") from None


def read_request(file: str | None, limits: Limits) -> dict[str, Any]:
    if file is None:
        return {}
    data = sys.stdin.buffer.read() if file == "-" else Path(file).read_bytes()
    try:
        request = strict_json.loads(data, limits)
    except InvalidRequest:
        if file.lower().endswith(".json"):
            raise
        request = _yaml(data, file)
    if not isinstance(request, dict | None):
        raise InvalidRequest("", f"{file} must hold an object of fields, such as `cells: 500`.")
    return dict(strict_json.plain(request or {}, limits))


def apply_setting(request: dict[str, Any], setting: str, fields: Collection[str]) -> None:
    """`cells=9` and `priming.duration=5` set fields; any other name is a circuit's parameter."""
    name, equals, text = setting.partition("=")
    if not (name and equals):
        raise InvalidRequest("", f"Write --set as name=value, not '{setting}'.")
    path = name.split(".")
    *parents, last = path if path[0] in fields or len(path) > 1 else ["parameters", name]
    for key in parents:
        if not isinstance(request.get(key), dict):
            request[key] = {}
        request = request[key]
    request[last] = text if last == "label" else _yaml(text, f"--set {name}")
