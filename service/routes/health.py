"""Routes for whoever watches the service. They need no key and show no job."""

from fastapi import APIRouter, Response
from pydantic import Field

from driftwell.schema import Output
from driftwell.version import __version__
from service.backend import TheBackend
from service.metrics import MEDIA_TYPE, exposition
from service.problems import HttpError, documented
from worker.roster import live_workers

router = APIRouter(tags=["health"], responses=documented(403))


class Alive(Output):
    version: str = Field(description="The API's release.")


class Ready(Output):
    workers: int = Field(description="Worker processes that are taking work.")


@router.get("/healthz")
async def alive() -> Alive:
    """The API answers."""
    return Alive(version=__version__)


@router.get("/readyz", responses=documented(503))
async def ready(backend: TheBackend) -> Ready:
    """Redis and at least one warm worker are there."""
    workers = await backend.call(live_workers, backend.store)
    if not workers:
        raise HttpError(503, "No worker is there. Start one with `driftwell worker`.")
    return Ready(workers=sum(workers.values()))


@router.get(
    "/metrics",
    response_class=Response,
    responses={200: {"content": {"text/plain": {"schema": {"type": "string"}}}}, **documented(503)},
)
async def metrics(backend: TheBackend) -> Response:
    """For Prometheus: jobs by status, queue depth, latency and workers."""
    return Response(await backend.call(exposition, backend.store), media_type=MEDIA_TYPE)
