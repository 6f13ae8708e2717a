"""The connection to Redis, its scripts, and the format of what is stored there."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from worker.errors import StartupError, StoreFull, StoreUnavailable
from worker.settings import Settings

# Raise it, with a migration, whenever a stored job or result changes shape.
FORMAT = 1
# A frozen server never refuses; only a timeout tells.
TIMEOUTS: dict[str, Any] = {"socket_timeout": 2, "socket_connect_timeout": 2}
SLICE_BYTES = 2**18


def key(*names: str) -> str:
    return ":".join(["driftwell", *names])


class _SlicedSending:
    """The timeout covers a whole `sendall`, which a large result on a slow link would outlast."""

    def send_packed_command(self, command: Any, check_health: bool = True) -> None:
        slices = [
            memoryview(item)[start : start + SLICE_BYTES]
            for item in command
            for start in range(0, len(item), SLICE_BYTES)
        ]
        super().send_packed_command(slices, check_health)  # type: ignore[misc]


class Store:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._redis: Any = redis.Redis.from_url(
            settings.client_url, retry=Retry(NoBackoff(), 0), protocol=2, **TIMEOUTS
        )
        pool = self._redis.connection_pool
        pool.connection_class = type("Connection", (_SlicedSending, pool.connection_class), {})
        sources = {path.stem: path.read_text() for path in Path(__file__).parent.glob("lua/*.lua")}
        prelude = sources.pop("prelude")
        self._scripts = {
            name: self._redis.register_script(prelude + source) for name, source in sources.items()
        }

    @contextmanager
    def connection(self) -> Iterator[Any]:
        """Redis's errors leave as ours, whose text holds no address or password."""
        try:
            yield self._redis
        except redis.OutOfMemoryError as error:
            raise self.full() from error
        except redis.RedisError as error:
            raise StoreUnavailable from error

    def run(self, script: str, *arguments: str | bytes | float) -> Any:
        with self.connection():
            return self._scripts[script](args=arguments)

    def full(self) -> StoreFull:
        return StoreFull(
            "The store has no room for this job; nothing in it was dropped. Delete old jobs, "
            "let running ones end, "
            f"or raise DRIFTWELL_MAX_STORE_BYTES ({self.settings.max_store_bytes}) and, on "
            "your own Redis, `maxmemory`."
        )

    def check_format(self) -> None:
        with self.connection() as client:
            found = client.get(key("format"))
            if found is None:
                client.set(key("format"), FORMAT, nx=True)
            elif int(found) > FORMAT:
                raise StartupError(
                    f"The store has format {int(found)}, newer than this Driftwell reads "
                    f"({FORMAT}). Upgrade Driftwell, or use another store."
                )
