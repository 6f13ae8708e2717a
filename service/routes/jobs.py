"""Following, listing, stopping and removing jobs."""

import asyncio
import uuid
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Path, Query, Response
from fastapi.responses import StreamingResponse
from pydantic import Field

from driftwell.analyses.registry import ANALYSES
from driftwell.errors import require_known
from driftwell.jobs import Job, JobPage, Status
from service.access import TheCaller
from service.backend import TheBackend
from service.problems import documented
from worker.codec import result_json
from worker.errors import JobNotFound, StoreUnavailable

EVENT_SECONDS, KEEP_ALIVE_SECONDS = 0.2, 10
INFLATE_INLINE_BYTES = 20_000

router = APIRouter(prefix="/jobs", tags=["jobs"], responses=documented(404, 422, 503))


async def _job_id(
    job_id: Annotated[str, Path(description="The `id` that submitting returned.")],
) -> str:
    try:
        return str(uuid.UUID(job_id))
    except ValueError:
        raise JobNotFound from None


JobId = Annotated[str, Depends(_job_id)]
Wait = Annotated[
    float | None,
    Query(ge=0, le=60, description="Seconds to wait for the end, and the result with it."),
]


class JobWithResult(Job):
    result: dict[str, Any] | None = Field(default=None, description="With `wait`, on success.")


async def inflated(stored: bytes) -> bytes:
    if len(stored) < INFLATE_INLINE_BYTES:
        return result_json(stored)
    return await asyncio.to_thread(result_json, stored)


async def job_response(job: Job, stored: bytes | None = None, status: int = 200) -> Response:
    """The stored JSON is spliced in as it is, so the API never parses a result to send it."""
    body = job.model_dump_json().encode()
    if stored is not None:
        body = b"".join([body[:-1], b',"result":', await inflated(stored), b"}"])
    return Response(body, status, media_type="application/json")


@router.get("")
async def list_jobs(
    backend: TheBackend,
    caller: TheCaller,
    status: Status | None = None,
    analysis: str | None = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 50,
    cursor: Annotated[
        str | None, Query(pattern="^[0-9]{0,15}$", description="`next` of the page before.")
    ] = None,
) -> JobPage:
    """Your jobs, newest first."""
    if analysis:
        require_known(analysis, ANALYSES, "analysis", "/analysis")
    wanted = {name: text for name, text in [("status", status), ("analysis", analysis)] if text}
    start = int(cursor) if cursor else None
    jobs, following = await backend.call(backend.jobs.page, caller.sees, wanted, limit, start)
    return JobPage(jobs=jobs, next=None if following is None else str(following))


@router.get("/{job_id}", response_model=JobWithResult)
async def get_job(
    backend: TheBackend, caller: TheCaller, job_id: JobId, wait: Wait = None
) -> Response:
    """The job as it stands, or with `wait` as soon as it ends."""
    return await job_response(*await backend.wait(job_id, caller.sees, wait or 0, wait is not None))


@router.get(
    "/{job_id}/events",
    response_class=StreamingResponse,
    responses={200: {"content": {"text/event-stream": {}}}},
)
async def follow_job(backend: TheBackend, caller: TheCaller, job_id: JobId) -> Response:
    """Server-sent events: the job without its request, at each change, until it ends."""
    first, _ = await backend.wait(job_id, caller.sees, 0, result=False)

    async def events() -> AsyncIterator[str]:
        job, sent, silence = first, None, 0.0
        # The headers have gone, so an error can only close the stream; asking again tells why.
        with suppress(JobNotFound, StoreUnavailable):
            while True:
                if job != sent or silence > KEEP_ALIVE_SECONDS:
                    yield f"data: {job.model_dump_json(exclude={'request'})}\n\n"
                    sent, silence = job, 0.0
                if job.ended:
                    return
                job, _ = await backend.wait(job_id, caller.sees, EVENT_SECONDS, result=False)
                silence += EVENT_SECONDS

    headers = {"Cache-Control": "no-cache", "X-Accel-Buffering": "no"}
    return StreamingResponse(events(), headers=headers, media_type="text/event-stream")


@router.post("/{job_id}/cancel")
async def cancel_job(backend: TheBackend, caller: TheCaller, job_id: JobId) -> Job:
    """Stops the job. One that has already ended stays as it is."""
    return await backend.call(backend.jobs.cancel, job_id, caller.sees)


@router.delete("/{job_id}", status_code=204)
async def delete_job(backend: TheBackend, caller: TheCaller, job_id: JobId) -> None:
    """Stops the job, and removes it with its result."""
    await backend.call(backend.jobs.delete, job_id, caller.sees)
