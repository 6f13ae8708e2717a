"""The presets: circuit documents kept as data, each with its default requests."""

from functools import cache
from pathlib import Path
from typing import Any

from driftwell.circuits.document import CircuitDocument
from driftwell.errors import require_known
from driftwell.schema import Model


class Preset(Model):
    description: str
    default_for: list[str]
    meanings: dict[str, str]
    document: CircuitDocument
    requests: dict[str, dict[str, Any]]


@cache
def presets() -> dict[str, Preset]:
    files = sorted((Path(__file__).parent / "presets").glob("*.json"))
    return {path.stem: Preset.model_validate_json(path.read_bytes()) for path in files}


def default_circuit(analysis: str = "*") -> str:
    return next(name for name, preset in presets().items() if analysis in preset.default_for)


def document_of(circuit: str | CircuitDocument) -> CircuitDocument:
    if isinstance(circuit, CircuitDocument):
        return circuit
    require_known(circuit, presets(), "circuit", "/circuit")
    return presets()[circuit].document


def default_request(circuit: object, analysis: str) -> dict[str, Any]:
    """The fields that a preset fills in for an analysis; none for a user's own document."""
    preset = presets().get(circuit) if isinstance(circuit, str) else None
    return preset.requests.get(analysis, {}) if preset else {}
