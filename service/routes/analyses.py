"""One route for each analysis in the registry."""

import hashlib
import inspect
import json
import uuid
from typing import Annotated, Any

from fastapi import APIRouter, Header, Request, Response
from pydantic import Field, create_model

from driftwell import strict_json
from driftwell.analyses.registry import ANALYSES, AnyAnalysis, prepare
from driftwell.errors import suggestion
from driftwell.jobs import Job
from driftwell.schema import Output
from service.access import TheCaller
from service.backend import TheBackend
from service.body import read_body, read_form, request_from
from service.openapi import json_body
from service.problems import HttpError, documented
from service.routes.jobs import Wait, job_response
from worker.jobs import Replay

router = APIRouter(prefix="/analyses", tags=["analyses"])

IdempotencyKey = Annotated[
    str | None,
    Header(max_length=255, description="With the same key and body, you get the same job again."),
]


class AnalysisEntry(Output):
    name: str = Field(description="Post to /v1/analyses/{name}.")
    description: str = Field(description="What it answers.")
    example: dict[str, Any] = Field(description="A request that runs.")


class AnalysisList(Output):
    analyses: list[AnalysisEntry]


@router.get("")
async def list_analyses() -> AnalysisList:
    """What there is to run."""
    entries = [
        AnalysisEntry(name=name, description=inspect.getdoc(kind) or "", example=kind.example)
        for name, kind in ANALYSES.items()
    ]
    return AnalysisList(analyses=entries)


def _digest(*values: Any) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()


def _add_route(kind: type[AnyAnalysis]) -> None:
    async def submit(
        request: Request,
        backend: TheBackend,
        caller: TheCaller,
        wait: Wait = None,
        idempotency_key: IdempotencyKey = None,
    ) -> Response:
        settings = backend.settings
        body = await read_body(request, settings.max_body_bytes)
        form = await read_form(request, body)

        def accept() -> Job:
            data = (
                strict_json.loads(body, settings) if form is None else request_from(form, settings)
            )
            analysis, replay = prepare(kind.name, data, settings), None
            if idempotency_key:
                replay = Replay(_digest(caller.owner, idempotency_key), _digest(kind.name, data))
            return backend.jobs.submit(str(uuid.uuid4()), analysis, caller.owner, replay)

        job, stored = await backend.call(accept), None
        if wait is not None:
            job, stored = await backend.wait(job.id, caller.sees, wait)
        response = await job_response(job, stored, 200 if wait is not None and job.ended else 202)
        response.headers["Location"] = job.links.self
        return response

    result: Any = kind.result_model | None, Field(default=None, description="On success.")
    ended = create_model(f"{kind.__name__}Job", __base__=Job, result=result)
    router.add_api_route(
        f"/{kind.name}",
        submit,
        methods=["POST"],
        name=f"run_{kind.name.replace('-', '_')}",
        description=inspect.getdoc(kind),
        status_code=202,
        response_model=Job,
        response_description="The job is accepted.",
        responses={200: {"model": ended, "description": "The job ended within `wait`."}}
        | documented(400, 404, 413, 422, 429, 503, 507),
        openapi_extra=json_body(kind.request_model, kind.example),
    )


for _kind in ANALYSES.values():
    _add_route(_kind)


@router.post("/{name}", include_in_schema=False)
async def unknown_analysis(name: str) -> None:
    raise HttpError(404, f"Unknown analysis '{name}'. {suggestion(name, ANALYSES)}")
