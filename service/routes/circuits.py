"""The preset circuits, and any circuit as SBML."""

from typing import Annotated, Any

from fastapi import APIRouter, Path, Request, Response
from pydantic import Field

from driftwell import strict_json
from driftwell.circuits.catalogue import default_circuit, presets
from driftwell.errors import suggestion
from driftwell.sbml import SbmlRequest, to_sbml
from driftwell.schema import Output
from service.backend import TheBackend
from service.body import read_body
from service.openapi import json_body
from service.problems import HttpError, documented

SBML = "application/sbml+xml"
SBML_EXAMPLE = {"circuit": "memory-loop", "inputs": {"x": [{"start": 0, "end": 10, "level": 2}]}}

router = APIRouter(tags=["circuits"])


class CircuitEntry(Output):
    name: str = Field(description="Give it as `circuit`.")
    description: str = Field(description="What the circuit is.")
    meanings: dict[str, str] = Field(description="What each parameter stands for.")
    defaults: dict[str, dict[str, Any]] = Field(description="Its own defaults, by analysis.")


class CircuitList(Output):
    circuits: list[CircuitEntry]


@router.get("/circuits")
async def list_circuits() -> CircuitList:
    """The presets."""
    entries = [
        CircuitEntry(name=name, description=p.description, meanings=p.meanings, defaults=p.requests)
        for name, p in presets().items()
    ]
    return CircuitList(circuits=entries)


@router.get("/circuits/{name}", responses=documented(404, 422))
async def get_circuit(name: Annotated[str, Path(examples=[default_circuit()])]) -> dict[str, Any]:
    """A preset as a circuit document, to edit and post as `circuit`."""
    if name not in presets():
        raise HttpError(404, f"Unknown circuit '{name}'. {suggestion(name, presets())}")
    return presets()[name].document.model_dump(exclude_unset=True)


@router.post(
    "/sbml",
    response_class=Response,
    responses={
        200: {"content": {SBML: {"schema": {"type": "string"}}}},
        **documented(400, 413, 422),
    },
    openapi_extra=json_body(SbmlRequest, SBML_EXAMPLE),
)
async def export_sbml(request: Request, backend: TheBackend) -> Response:
    """The circuit as SBML Level 3. Noise goes into an annotation, which simulators ignore."""
    settings = backend.settings
    body = await read_body(request, settings.max_body_bytes)
    text = await backend.convert(lambda: to_sbml(strict_json.loads(body, settings), settings))
    return Response(text, media_type=SBML)
