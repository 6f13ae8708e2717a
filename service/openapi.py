"""Puts request bodies into the OpenAPI document. Routes parse them, so FastAPI cannot."""

from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from driftwell.jobs import Problem

REFERENCE = "#/components/schemas/{model}"
_models: dict[str, type[BaseModel]] = {"Problem": Problem}
_UPLOAD = {
    "type": "object",
    "required": ["table"],
    "properties": {
        "table": {"type": "string", "format": "binary", "description": "A CSV or xlsx file."},
        "request": {"type": "string", "default": "{}", "description": "The other fields, as JSON."},
        "sheet": {"type": "string", "default": "", "description": "Of a workbook with several."},
    },
}


def json_body(model: type[BaseModel], example: dict[str, Any]) -> dict[str, Any]:
    """For a route's `openapi_extra`."""
    _models[model.__name__] = model
    content = {"schema": {"$ref": REFERENCE.format(model=model.__name__)}, "example": example}
    upload = {"multipart/form-data": {"schema": _UPLOAD}} if "table" in model.model_fields else {}
    return {"requestBody": {"required": True, "content": {"application/json": content, **upload}}}


def describe_bodies(app: FastAPI) -> None:
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        document = generate()
        schemas = document["components"]["schemas"]
        if not _models.keys() <= schemas.keys():
            _, found = models_json_schema(
                [(model, "validation") for model in _models.values()], ref_template=REFERENCE
            )
            schemas.update(found["$defs"])
        return document

    app.openapi = openapi  # type: ignore[method-assign]
