"""A finished job's result, in each of its forms."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends, Response

from driftwell.jobs import Job
from service.access import TheCaller
from service.backend import TheBackend
from service.problems import HttpError, documented
from service.routes.jobs import JobId, inflated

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
