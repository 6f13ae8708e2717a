"""The ledger as workers see it. Each change of state is one script in `lua/`."""

import json
import logging
from dataclasses import dataclass
from typing import Any

from driftwell.analyses.registry import AnyAnalysis
from driftwell.errors import DriftwellError
from driftwell.version import __version__, build
from worker.broker import QUEUES, Broker
from worker.errors import PartCrashed
from worker.store import Store, key

MERGE = -1  # the unit of work that folds finished parts together
MOST_TRIES = 3

log = logging.getLogger("driftwell")


@dataclass(frozen=True)
class Claim:
    job_id: str
    unit: int
    holder: str
    outdated: bool  # another build planned the job
    run: bytes
    analysis: bytes
    request: bytes
    merged: int  # parts already in the total
    ready: int  # parts finished without a gap


class Ledger:
    def __init__(self, store: Store, broker: Broker) -> None:
        self.store, self.broker = store, broker
        self.lease_ms = round(1000 * store.settings.lease_seconds)

    def claim(self, job_id: str, unit: int, holder: str, *delivery: int) -> Claim | None:
        """`delivery` is the priority and the time of the offer, if a message brought it."""
        granted = self.store.run("claim", job_id, unit, holder, self.lease_ms, build(), *delivery)
        return Claim(job_id, unit, holder, *granted) if granted else None

    def light_offer(self) -> tuple[str, int] | None:
        found = self.store.run("light_offer", build())
        return (found[0].decode(), found[1]) if found else None

    def renew(self, claim: Claim, fraction: float) -> bool:
        """Whether the work is still wanted."""
        where = claim.job_id, claim.unit, claim.run
        terms = claim.holder, self.lease_ms, fraction, claim.merged
        return bool(self.store.run("renew", *where, *terms))

    def partials(self, claim: Claim) -> list[bytes] | None:
        """The total so far and the parts ready to join it; None if another has merged them."""
        names = ["total"] * (claim.merged > 0) + list(map(str, range(claim.merged, claim.ready)))
        with self.store.connection() as redis:
            found: list[Any] = redis.hmget(key("work", claim.job_id), names)
        return None if None in found else found

    def commit(self, claim: Claim, data: bytes) -> None:
        where = claim.job_id, claim.unit, claim.run
        self.broker.publish(self.store.run("commit", *where, data, claim.merged, claim.ready))

    def succeed(self, claim: Claim, result: bytes) -> None:
        if self.store.run("finish", claim.job_id, claim.run, "succeeded", result):
            log.info("job=%s succeeded", claim.job_id)

    def fail(self, claim: Claim, error: DriftwellError) -> None:
        if self.store.run("finish", claim.job_id, claim.run, "failed", json.dumps(error.problem())):
            log.info("job=%s failed: %s", claim.job_id, error.code)

    def restart(self, claim: Claim, analysis: AnyAnalysis) -> None:
        plan = analysis.cost.parts, analysis.request.model_dump_json(), __version__, build()
        if offers := self.store.run("restart", claim.job_id, claim.run, *plan):
            log.info("job=%s starts over, since another version began it", claim.job_id)
            self.broker.publish(offers)

    def reap(self) -> None:
        crash = PartCrashed(
            f"A part of this job lost its worker process {MOST_TRIES} times, most likely for lack "
            "of memory. Ask for less, or give the workers more."
        )
        problem = json.dumps(crash.problem())
        offers, failed = self.store.run("reap", self.lease_ms // 4, MOST_TRIES, problem, *QUEUES)
        for job_id in failed:
            log.warning("job=%s failed: %s", job_id.decode(), crash.code)
        for job_id, unit, *_ in offers:
            log.warning("job=%s part=%s stalled and is queued again", job_id.decode(), unit)
        self.broker.publish(offers)
