"""A finished job's result, in each of its forms."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Response
from pydantic import Field

from driftwell.analyses.base import Notice, Result
from driftwell.analyses.registry import ANALYSES
from driftwell.csv_export import to_csv
from driftwell.jobs import Job
from driftwell.plots.render import plot
from driftwell.schema import Output
from service.access import TheCaller
from service.backend import TheBackend
from service.problems import HttpError, documented
from service.routes.jobs import JobId, inflated
from worker.codec import result_json

router = APIRouter(
    prefix="/jobs/{job_id}", tags=["results"], responses=documented(404, 409, 422, 503)
)


async def _succeeded(backend: TheBackend, caller: TheCaller, job_id: JobId) -> tuple[Job, bytes]:
    job, stored = await backend.wait(job_id, caller.sees, 0)
    if stored is None:
        reason = job.error.detail if job.error else "Submit it again."
        advice = reason if job.ended else f"Wait for it with GET {job.links.self}?wait=60."
        raise HttpError(409, f"The job has no result, since its status is {job.status}. {advice}")
    return job, stored


Succeeded = Annotated[tuple[Job, bytes], Depends(_succeeded)]


@router.get("/result", response_model=dict[str, Any])
async def get_result(found: Succeeded) -> Response:
    """The result as JSON. Its shape is that of `result` in the analysis's own route."""
    return Response(await inflated(found[1]), media_type="application/json")


def _parsed(job: Job, stored: bytes) -> Result:
    result: Result = ANALYSES[job.analysis].result_model.model_validate_json(result_json(stored))
    return result


class Summary(Output):
    headline: dict[str, float | None] = Field(description="The numbers that sum the result up.")
    warnings: list[Notice] = Field(description="The result's warnings.")


@router.get("/summary")
async def get_summary(backend: TheBackend, found: Succeeded) -> Summary:
    """The headline numbers and the warnings, without the bulk of the result."""
    result = await backend.convert(partial(_parsed, *found))
    return Summary(headline=result.headline(), warnings=result.warnings)


def _file(
    name: str, media_type: str, write: Callable[[str, Result], bytes], description: str
) -> None:
    async def download(backend: TheBackend, found: Succeeded) -> Response:
        job, stored = found
        content = await backend.convert(lambda: write(job.analysis, _parsed(job, stored)))
        filename = f"{job.analysis}-{job.id[:8]}{Path(name).suffix}"
        headers = {"Content-Disposition": f'inline; filename="{filename}"'}
        return Response(content, headers=headers, media_type=media_type)

    schema = {"type": "string"} | ({} if media_type == "text/csv" else {"format": "binary"})
    router.add_api_route(
        f"/{name}",
        download,
        name=f"get_{name.replace('.', '_')}",
        description=description,
        response_class=Response,
        responses={200: {"content": {media_type: {"schema": schema}}}},
    )


_file(
    "result.csv", "text/csv", lambda _, r: to_csv(r.table()), "A tidy table, one observation a row."
)
_file("plot.png", "image/png", partial(plot, file_format="png"), "The result's figure.")
_file(
    "plot.svg", "image/svg+xml", partial(plot, file_format="svg"), "The figure as vector graphics."
)
