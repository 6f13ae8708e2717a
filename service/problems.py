"""Every error leaves as application/problem+json."""

from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from driftwell.errors import DriftwellError, InvalidRequest, pointer_to, printable, require_known
from worker.errors import InternalError

MEDIA_TYPE = "application/problem+json"
QUERY_PARAMETERS = "wait", "status", "analysis", "limit", "cursor"
_HEADERS = {
    401: {"WWW-Authenticate": "Bearer"},
    429: {"Retry-After": "5"},
    503: {"Retry-After": "2"},
}
_MEANINGS = {
    400: "The body cannot be read.",
    401: "The service has API keys, and none of them came.",
    403: "A foreign Origin or Host.",
    404: "It does not exist, or belongs to another key.",
    409: "The job has not succeeded.",
    413: "The body is too large.",
    422: "The request cannot run; `errors` names each field and its remedy.",
    429: "Too many jobs are unfinished.",
    503: "Redis, or for readiness a worker, is away.",
    507: "The store is full.",
}


class HttpError(DriftwellError):
    """An error that its status describes well enough."""

    def __init__(self, status: int, detail: str) -> None:
        super().__init__(printable(detail))
        self.status, self.code = status, HTTPStatus(status).phrase.lower().replace(" ", "-")


def respond(error: DriftwellError) -> Response:
    return JSONResponse(error.problem(), error.status, _HEADERS.get(error.status), MEDIA_TYPE)


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """For a route's `responses`."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}


async def refuse_unknown_query(request: Request) -> None:
    """A misspelt filter would otherwise be ignored, and give a wrong list."""
    for name in request.query_params:
        require_known(name, QUERY_PARAMETERS, "query parameter", pointer_to(name))


async def _handle(request: Request, error: Exception) -> Response:
    match error:
        case DriftwellError():
            return respond(error)
        case RequestValidationError():
            first, *more = [(pointer_to(*e["loc"][1:]), f"{e['msg']}.") for e in error.errors()]
            return respond(InvalidRequest(*first, *more))
        case ClientDisconnect():
            return respond(HttpError(400, "The body was cut short. Send it again."))
        case HTTPException():
            detail = f"{error.detail}: {request.method} {request.url.path}. /docs lists the routes."
            response = respond(HttpError(error.status_code, detail))
            response.headers.update(error.headers or {})
            return response
    return respond(InternalError("Driftwell hit a bug. The service's log has more."))


def install(app: FastAPI) -> None:
    for kind in (
        DriftwellError,
        RequestValidationError,
        ClientDisconnect,
        HTTPException,
        Exception,
    ):
        app.add_exception_handler(kind, _handle)
