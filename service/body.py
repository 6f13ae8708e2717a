"""Reads a request's body. It is JSON whatever its content type says, as `curl -d` needs."""

from fastapi import Request

from worker.errors import check_body_size


async def read_body(request: Request, limit: int) -> bytes:
    """Stops at the limit, whether or not the length was announced."""
    check_body_size(int(request.headers.get("content-length", 0)), limit)
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        check_body_size(len(body), limit)
    return bytes(body)
