"""The ledger as users see it: submit, read, list, cancel and delete."""

import json
import logging
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from driftwell.analyses.base import Cost
from driftwell.analyses.registry import AnyAnalysis
from driftwell.errors import DriftwellError
from driftwell.jobs import Job
from driftwell.version import __version__, build
from worker.broker import Broker
from worker.errors import JobNotFound, KeyReused, QueueFull
from worker.store import FORMAT, Store, key

Visibility = Callable[[str], bool]  # whether the caller may see the jobs of this owner
NOBODY = ""  # owns jobs that came by the queue, or while there were no keys
_FIELDS = (
    *("owner", "analysis", "status", "progress", "version", "error", "request"),
    *("created", "started", "finished"),
)
_SCAN = 500
LIGHT_WORK = 3.5e8  # up to the paper's own study; long parts make way for such a job
BYTES_PER_NUMBER = 16  # of a result, with its partials

log = logging.getLogger("driftwell")


@dataclass(frozen=True)
class Replay:
    """Hashes of an Idempotency-Key with its owner, and of the request that it came with."""

    key: str = ""
    fingerprint: str = ""


class Jobs:
    def __init__(self, store: Store, broker: Broker) -> None:
        self.store, self.broker = store, broker

    def submit(
        self, job_id: str, analysis: AnyAnalysis, owner: str = NOBODY, replay: Replay | None = None
    ) -> Job:
        request = analysis.request.model_dump_json()
        fields = {"owner": owner, "analysis": analysis.name, "request": request}
        return self._enter(job_id, fields, analysis.cost, "", replay or Replay())

    def refuse(self, job_id: str, analysis: str, request: str, error: DriftwellError) -> None:
        """Records a request that cannot run as a failed job, for a sender with no other reply."""
        fields = {"owner": NOBODY, "analysis": analysis, "request": request}
        self._enter(job_id, fields, Cost(0, 0, 0), json.dumps(error.problem()), Replay())

    def _enter(
        self, job_id: str, fields: dict[str, Any], cost: Cost, problem: str, replay: Replay
    ) -> Job:
        settings = self.store.settings
        fields |= {
            "version": __version__,
            "build": build(),
            "fingerprint": replay.fingerprint,
            "light": int(cost.work <= LIGHT_WORK),
            "retention": round(1000 * (settings.retention_seconds or 0)),
        }
        plan = cost.parts, round(BYTES_PER_NUMBER * cost.numbers), problem
        limits = settings.max_queued_jobs, settings.max_store_bytes
        pairs = [item for pair in fields.items() for item in pair]
        match self.store.run("submit", job_id, *plan, replay.key, *limits, FORMAT, *pairs):
            case [b"accepted", _, offers, created]:
                self.broker.publish(offers)
                log.info(
                    "job=%s %s", job_id, "refused" if problem else f"queued, {cost.parts} part(s)"
                )
                return _job(
                    job_id, fields | {"status": "queued", "progress": 0, "created": created}
                )
            case [b"exists", earlier]:
                return self._replayed(earlier.decode(), replay)
            case [b"queue-full"]:
                raise QueueFull(
                    f"{settings.max_queued_jobs} jobs are unfinished, which is the limit "
                    "max_queued_jobs. Wait for some to end, or raise DRIFTWELL_MAX_QUEUED_JOBS."
                )
        raise self.store.full()

    def _replayed(self, job_id: str, replay: Replay) -> Job:
        job, _ = self.read(job_id, lambda _: True)
        with self.store.connection() as redis:
            fingerprint = redis.hget(key("job", job_id), "fingerprint")
        if replay.key and fingerprint != replay.fingerprint.encode():
            raise KeyReused(
                "This Idempotency-Key came with a different request before. Use a new key."
            )
        return job

    def read(self, job_id: str, sees: Visibility, result: bool = False) -> tuple[Job, bytes | None]:
        """The job and, if asked for and there, its stored result."""
        with self.store.connection() as redis:
            values = redis.hmget(key("job", job_id), _FIELDS)
            if values[0] is None or not sees(values[0].decode()):
                raise JobNotFound
            job = _job(job_id, _decoded(values))
            if not (result and job.status == "succeeded"):
                return job, None
            stored = redis.get(key("result", job_id))
        if stored is None:  # deleted between the two reads
            raise JobNotFound
        return job, stored

    def page(
        self, sees: Visibility, wanted: dict[str, str], limit: int, cursor: int | None
    ) -> tuple[list[Job], int | None]:
        """Newest first, with the cursor of the next page. `wanted` filters by field."""
        found: list[tuple[str, int]] = []
        with self.store.connection() as redis:
            while len(found) <= limit:
                start = "+inf" if cursor is None else f"({cursor}"
                batch = redis.zrevrangebyscore(key("jobs"), start, "-inf", 0, _SCAN, True)
                if not batch:
                    break
                cursor = int(batch[-1][1])
                places = [(job_id.decode(), int(place)) for job_id, place in batch]
                rows = _read_all(redis, places, ("owner", *wanted))
                for place, (owner, *values) in zip(places, rows, strict=True):
                    matches = values == [value.encode() for value in wanted.values()]
                    if owner is not None and matches and sees(owner.decode()):
                        found.append(place)
            rows = _read_all(redis, found[:limit], _FIELDS)
        pairs = zip(found, rows, strict=False)
        jobs = [_job(job_id, _decoded(row)) for (job_id, _), row in pairs if row[0] is not None]
        return jobs, found[limit - 1][1] if len(found) > limit else None

    def cancel(self, job_id: str, sees: Visibility) -> Job:
        self.read(job_id, sees)
        if self.store.run("finish", job_id, "", "cancelled", ""):
            log.info("job=%s cancelled", job_id)
        return self.read(job_id, sees)[0]

    def delete(self, job_id: str, sees: Visibility) -> None:
        self.read(job_id, sees)
        self.store.run("delete", job_id)
        log.info("job=%s deleted", job_id)


def _read_all(redis: Any, places: list[tuple[str, int]], fields: tuple[str, ...]) -> Any:
    pipeline = redis.pipeline(transaction=False)
    for job_id, _ in places:
        pipeline.hmget(key("job", job_id), fields)
    return pipeline.execute()


def _decoded(values: list[bytes | None]) -> dict[str, Any]:
    return {name: value.decode() for name, value in zip(_FIELDS, values, strict=True) if value}


def _job(job_id: str, fields: dict[str, Any]) -> Job:
    times = {
        name: datetime.fromtimestamp(int(fields[name]) / 1000, UTC) if name in fields else None
        for name in ("created", "started", "finished")
    }
    documents = {name: json.loads(fields.get(name, "null")) for name in ("error", "request")}
    links = Job.links_of(job_id)
    return Job.model_validate({**fields, **times, **documents, "id": job_id, "links": links})
