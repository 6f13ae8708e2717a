"""Settings. Each is an environment variable: DRIFTWELL_ and its name in capitals."""

import os
import re
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import unquote, urlsplit

from pydantic import BeforeValidator, Field, SecretStr, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from driftwell.limits import Limits


def _split(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    return [item.strip() for item in value.split(",") if item.strip()]


_SOCKET_SCHEMES = ("unix", "redis+socket")
_SHARED_OPTION = re.compile(
    r"(db|virtual_host)=\d+|ssl_\w+=.*"
)  # that redis-py and Celery both know

CommaSeparated = Annotated[list[str], NoDecode, BeforeValidator(_split)]


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Settings(BaseSettings, Limits):
    model_config = SettingsConfigDict(
        env_prefix="DRIFTWELL_", env_ignore_empty=True, hide_input_in_errors=True
    )

    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=0, le=65535)
    data_dir: Path = Path(".driftwell")
    workers: int = Field(default_factory=_cores, ge=0)
    redis_url: SecretStr | None = None
    lease_seconds: float = Field(default=10, ge=1)
    retention_seconds: float | None = Field(default=None, gt=0)

    max_body_bytes: int = Field(default=4 * 2**20, ge=1)
    max_queued_jobs: int = Field(default=5000, ge=1)
    max_store_bytes: int = Field(default=2 * 2**30, ge=1)

    api_keys: CommaSeparated = Field(default=[], repr=False)
    allow_open_access: bool = False
    allowed_hosts: CommaSeparated = []
    cors_origins: CommaSeparated = []

    @field_validator("redis_url")
    @classmethod
    def _check_url(cls, url: SecretStr) -> SecretStr:
        if url is None:
            return url
        try:
            parts = urlsplit(url.get_secret_value())
            tcp = parts.scheme in ("redis", "rediss") and parts.hostname and parts.port != 0
            placed = (
                tcp and not parts.path.strip("/0123456789")
            ) or parts.scheme in _SOCKET_SCHEMES
            if placed and all(map(_SHARED_OPTION.fullmatch, filter(None, parts.query.split("&")))):
                return url
        except ValueError:
            pass  # its message would quote a piece of the password
        raise ValueError(
            "Write redis://[:password@]host:port/0, rediss://… or unix:///path, "
            "with special characters in the password percent-encoded "
            "and no options but db and ssl_*"
        )

    @property
    def client_url(self) -> str:
        """The Redis URL as redis-py spells it."""
        return self._url.replace("redis+socket://", "unix://").replace("virtual_host=", "db=")

    @property
    def broker_url(self) -> str:
        """The Redis URL as Celery spells it."""
        if self._url.startswith("rediss://") and "ssl_cert_reqs" not in self._url:
            # Celery would skip certificate checks, where redis-py makes them.
            return f"{self._url}{'&' if '?' in self._url else '?'}ssl_cert_reqs=required"
        if self._url.startswith("unix://"):
            return self._url.replace("unix://", "redis+socket://").replace("db=", "virtual_host=")
        return self._url

    @property
    def secrets(self) -> list[str]:
        password = urlsplit(self._url).password or ""
        return [text for text in (*self.api_keys, password, unquote(password)) if text]

    @property
    def _url(self) -> str:
        return self.redis_url.get_secret_value() if self.redis_url else ""
