"""What `driftwell serve` and `driftwell worker` start, and when they call it ready."""

import http.client
import ipaddress
import secrets
import signal
import socket
import sys
import time
from contextlib import closing, suppress
from typing import Any

import redis
from pydantic import SecretStr

from service.supervisor import Child, Supervisor
from worker import roster
from worker.embedded import EmbeddedServer
from worker.errors import StartupError, StoreFull, StoreUnavailable
from worker.logs import configure_logging
from worker.settings import Settings
from worker.store import Store

OUTSIDE_REDIS_SECONDS = 5
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}  # a worker process has one core
# -P keeps a folder named `service` or `worker` in the user's directory from being imported.
PYTHON = [sys.executable, "-P", "-m"]


def serve(settings: Settings) -> None:
    listener = _listen(settings)
    embedded = None if settings.redis_url else EmbeddedServer(settings.data_dir)
    with Supervisor() as supervisor:
        if embedded:
            settings.redis_url = SecretStr(embedded.url)
            hint = f"See {embedded.folder / 'valkey.log'}."
            supervisor.start(Child("store", embedded.command, hint=hint))
        store = _open_store(supervisor, settings, patient=embedded is not None)
        command = [*PYTHON, "service", str(listener.fileno())]
        supervisor.start(Child("API", command, _environment(settings), (listener.fileno(),)))
        if settings.workers:
            _start_workers(supervisor, store)
        host, port = listener.getsockname()[:2]
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        supervisor.wait_until(lambda: _answers(host, port))

        url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
        lines = [f"Driftwell is ready at {url} with {settings.workers} worker(s)."]
        lines += [f"  API docs  {url}/docs"]
        if embedded:
            lines += [f"  Broker    {embedded.url}", f"  Data      {embedded.folder}"]
        print(*lines, "Ctrl-C stops it.", sep="\n", flush=True)
        supervisor.keep_alive()


def join(settings: Settings) -> None:
    if not settings.redis_url:
        raise StartupError("Say which Redis to join: --redis-url, or DRIFTWELL_REDIS_URL.")
    if not settings.workers:
        raise StartupError("Give --workers 1 or more.")
    with Supervisor() as supervisor:
        _start_workers(supervisor, _open_store(supervisor, settings, patient=False))
        print(f"Driftwell is ready with {settings.workers} worker(s). Ctrl-C stops it.", flush=True)
        supervisor.keep_alive()


def _listen(settings: Settings) -> socket.socket:
    """The supervisor owns the socket, so callers wait through a restart of the API."""
    place = f"{settings.host}:{settings.port}"
    try:
        family, *_, address = socket.getaddrinfo(
            settings.host, settings.port, type=socket.SOCK_STREAM
        )[0]
        local = ipaddress.ip_address(address[0]).is_loopback
        if not (local or settings.api_keys or settings.allow_open_access):
            raise StartupError(
                f"On {settings.host}, anyone who reaches this machine could use the service. "
                "Set DRIFTWELL_API_KEYS, or pass --allow-open-access."
            )
        return socket.create_server(address, family=family, backlog=2048)
    except OSError as error:
        reason = str(error.strerror).partition(" (")[0]
        raise StartupError(
            f"Cannot listen on {place}: {reason}. Choose another --port or --host."
        ) from None


def _open_store(supervisor: Supervisor, settings: Settings, patient: bool) -> Store:
    configure_logging(settings)
    store, deadline = Store(settings), time.monotonic() + OUTSIDE_REDIS_SECONDS

    def opened() -> bool:
        try:
            store.check_format()
        except StoreUnavailable as error:
            if isinstance(error.__cause__, redis.AuthenticationError):
                raise StartupError("Redis refused the password. Check --redis-url.") from None
            loading = isinstance(error.__cause__, redis.BusyLoadingError)
            if not (patient or loading) and time.monotonic() > deadline:
                raise StartupError("Redis does not answer. Check --redis-url.") from None
            return False
        return True

    supervisor.wait_until(opened)
    return store


def _start_workers(supervisor: Supervisor, store: Store) -> None:
    name = f"{secrets.token_hex(4)}@{socket.gethostname()}"

    def retire(on_purpose: bool) -> None:
        with suppress(StoreUnavailable, StoreFull):
            roster.retire(store, name, on_purpose)

    def announced() -> bool:
        with suppress(StoreUnavailable):
            return name in roster.live_workers(store)
        return False

    print("Warming the kernel (the first start compiles it)...", file=sys.stderr, flush=True)
    # Killed outright: the ledger makes that safe, and Celery's own stop waits for running parts.
    env = _environment(store.settings) | ONE_THREAD
    supervisor.start(Child("worker", [*PYTHON, "worker", name], env, (), signal.SIGKILL, retire))
    supervisor.wait_until(announced)


def _environment(settings: Settings) -> dict[str, str]:
    """Settings reach children this way, since anyone can read a command line."""

    def text(value: Any) -> str:
        if isinstance(value, SecretStr):
            return value.get_secret_value()
        return ",".join(value) if isinstance(value, list) else str(value)

    given = {name: value for name, value in settings if value is not None}
    return {f"DRIFTWELL_{name.upper()}": text(value) for name, value in given.items()}


def _answers(host: str, port: int) -> bool:
    with suppress(OSError), closing(http.client.HTTPConnection(host, port, timeout=0.5)) as api:
        api.request("GET", "/healthz", headers={"Host": "localhost"})
        return api.getresponse().status == http.HTTPStatus.OK
    return False
