"""Who may call: API keys, and the checks that keep other sites' pages out."""

import hashlib
import hmac
import ipaddress
import socket
from dataclasses import dataclass
from typing import Annotated
from urllib.parse import urlsplit

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from service.problems import HttpError, respond
from worker.jobs import NOBODY
from worker.settings import Settings


@dataclass(frozen=True)
class Caller:
    owner: str  # a hash of the key, so that no key is stored
    adopts: bool  # also sees the jobs that have no owner

    def sees(self, owner: str) -> bool:
        return self.owner in (NOBODY, owner) or (self.adopts and owner == NOBODY)


_bearer = HTTPBearer(auto_error=False, description="Needed when DRIFTWELL_API_KEYS is set.")


async def identify(
    request: Request, credentials: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
) -> Caller:
    keys: list[str] = request.app.state.backend.settings.api_keys
    if not keys:
        return Caller(NOBODY, adopts=True)
    given = credentials.credentials.encode("latin-1") if credentials else b""
    matches = [hmac.compare_digest(given, key.encode()) for key in keys]
    if not any(matches):
        raise HttpError(401, "Send a valid API key, as the header `Authorization: Bearer KEY`.")
    return Caller(hashlib.sha256(given).hexdigest(), adopts=matches[0])


TheCaller = Annotated[Caller, Depends(identify)]


class SiteGuard:
    """Any page that a user visits can post to loopback, or rebind its own name to it."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self.app, self.settings = app, settings
        own = [socket.gethostname()] if settings.allow_open_access else []
        self.names = {
            n.lower() for n in ["localhost", settings.host, *own, *settings.allowed_hosts]
        }

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = self._refusal(Headers(scope=scope)) if scope["type"] == "http" else None
        await (respond(HttpError(403, refusal)) if refusal else self.app)(scope, receive, send)

    def _refusal(self, headers: Headers) -> str | None:
        host, origin = headers.get("host", "localhost").lower(), headers.get("origin")
        if not self.settings.api_keys and not self._is_ours(host):
            return "This Host is not the service's own. Add it to DRIFTWELL_ALLOWED_HOSTS."
        welcome = {f"http://{host}", f"https://{host}", *self.settings.cors_origins}
        if origin is not None and origin not in welcome and "*" not in welcome:
            return "Pages from this Origin may not call. Add it to DRIFTWELL_CORS_ORIGINS."
        return None

    def _is_ours(self, host: str) -> bool:
        try:
            name = urlsplit(f"//{host}").hostname or ""
            if name in self.names:
                return True
            # Rebinding needs a name, so an open service may be called by any address.
            return ipaddress.ip_address(name).is_loopback or self.settings.allow_open_access
        except ValueError:
            return False
