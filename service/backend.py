"""The API's way to the ledger: off the event loop, quick to fail, and woken when jobs end."""

import asyncio
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Annotated, Any, TypeVar

import redis.asyncio
from fastapi import Depends, Request

from driftwell.jobs import Job
from worker.broker import Broker
from worker.errors import StoreUnavailable
from worker.jobs import Jobs, Visibility
from worker.settings import Settings
from worker.store import TIMEOUTS, Store, key

T = TypeVar("T")
# After a failure, calls fail at once for this long, or they would queue up behind timeouts.
COOL_OFF_SECONDS = 0.5
# A waiter also looks by itself, in case the notice of an ending was missed.
LOOK_SECONDS = 1.0


class Backend:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.store = Store(settings)
        self.jobs = Jobs(self.store, Broker(settings))
        self._waiters: dict[str, set[asyncio.Event]] = {}
        self._converter = ThreadPoolExecutor(1)
        self._failed_at = -COOL_OFF_SECONDS

    async def call(self, function: Callable[..., T], *arguments: Any) -> T:
        def guarded() -> T:
            if time.monotonic() < self._failed_at + COOL_OFF_SECONDS:
                raise StoreUnavailable
            try:
                return function(*arguments)
            except StoreUnavailable:
                self._failed_at = time.monotonic()
                raise

        return await asyncio.to_thread(guarded)

    async def convert(self, function: Callable[[], T]) -> T:
        """Figures and files have a thread of their own, so that they never hold up job routes."""
        return await asyncio.get_running_loop().run_in_executor(self._converter, function)

    async def wait(
        self, job_id: str, sees: Visibility, seconds: float, result: bool = True
    ) -> tuple[Job, bytes | None]:
        """The job as soon as it has ended, or as it stands when the time is up."""
        deadline = time.monotonic() + seconds
        with self._watching(job_id) as ended:
            while True:
                ended.clear()
                job, stored = await self.call(self.jobs.read, job_id, sees, result)
                remaining = deadline - time.monotonic()
                if job.ended or remaining <= 0:
                    return job, stored
                with suppress(TimeoutError):
                    await asyncio.wait_for(ended.wait(), min(remaining, LOOK_SECONDS))

    @contextmanager
    def _watching(self, job_id: str) -> Iterator[asyncio.Event]:
        event = asyncio.Event()
        self._waiters.setdefault(job_id, set()).add(event)
        try:
            yield event
        finally:
            self._waiters[job_id].remove(event)
            if not self._waiters[job_id]:
                del self._waiters[job_id]

    async def listen(self) -> None:
        """One subscription wakes every waiter."""
        client = redis.asyncio.from_url(self.settings.client_url, protocol=2, **TIMEOUTS)
        while True:
            with suppress(redis.RedisError, OSError):
                async with client.pubsub(ignore_subscribe_messages=True) as channel:
                    await channel.subscribe(key("ended"))
                    while True:
                        message = await channel.get_message(timeout=LOOK_SECONDS)
                        for event in self._waiters.get(
                            message["data"].decode() if message else "", ()
                        ):
                            event.set()
            await asyncio.sleep(COOL_OFF_SECONDS)


async def _backend(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


TheBackend = Annotated[Backend, Depends(_backend)]
