"""Reads a request's body. Short of an upload it is JSON, whatever type `curl -d` gives it."""

from collections.abc import AsyncGenerator
from contextlib import suppress
from typing import Any

from fastapi import Request
from starlette.formparsers import MultiPartException, MultiPartParser

from driftwell import strict_json
from driftwell.errors import InvalidRequest, pointer_to
from driftwell.limits import Limits
from driftwell.tables.files import table_text
from worker.errors import check_body_size


async def read_body(request: Request, limit: int) -> bytes:
    """Stops at the limit, whether or not the length was announced."""
    check_body_size(int(request.headers.get("content-length", 0)), limit)
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        check_body_size(len(body), limit)
    return bytes(body)


async def read_form(request: Request, body: bytes) -> dict[str, bytes] | None:
    """The fields of an upload; None for any other body."""
    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        return None

    async def stream() -> AsyncGenerator[bytes, None]:
        yield body

    try:
        form = await MultiPartParser(request.headers, stream(), max_part_size=len(body)).parse()
    except (MultiPartException, ValueError):
        raise InvalidRequest(
            "", "The upload is not a valid form. Try `curl -F table=@FILE`."
        ) from None
    fields = {}
    for name, value in form.multi_items():
        if name in fields:
            raise InvalidRequest(pointer_to(name), f"'{name}' is given twice. Keep one.")
        fields[name] = value.encode() if isinstance(value, str) else await value.read()
    await form.close()
    return fields


def request_from(form: dict[str, bytes], limits: Limits) -> Any:
    """`table` is the file and `request` the rest as JSON; single fields may also stand alone."""
    request = strict_json.loads(form.pop("request", b"{}"), limits)
    if not isinstance(request, dict):
        raise InvalidRequest("/request", "Give an object: {...}.")
    sheet = form.pop("sheet", b"").decode(errors="replace") or None
    for name, value in form.items():
        if name in ("table", "file"):
            request["table"] = table_text(value, sheet)
            continue
        request[name] = value.decode(errors="replace")
        with suppress(InvalidRequest):
            request[name] = (
                strict_json.loads(value, limits) if value and name != "label" else request[name]
            )
    return request
