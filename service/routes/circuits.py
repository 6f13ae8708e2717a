"""The preset circuits."""

from typing import Annotated, Any

from fastapi import APIRouter, Path
from pydantic import Field

from driftwell.circuits.catalogue import default_circuit, presets
from driftwell.errors import suggestion
from driftwell.schema import Output
from service.problems import HttpError, documented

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
