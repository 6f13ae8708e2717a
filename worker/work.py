"""The task `driftwell.work`: claim one unit of a job, do it, and commit it."""

import itertools
import json
import logging
import math
import time
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial, reduce
from typing import Any

from driftwell.analyses.registry import AnyAnalysis, prepare
from driftwell.errors import DriftwellError
from driftwell.limits import UNLIMITED
from driftwell.progress import checkpoint
from worker.codec import pack_partial, pack_result, unpack_partial
from worker.errors import InternalError, StoreFull, StoreUnavailable
from worker.lease import Unwanted, leased
from worker.ledger import MERGE, Claim, Ledger

LONG_PART_SECONDS, LOOK_SECONDS = 0.6, 0.1

log = logging.getLogger("driftwell")


def work(
    ledger: Ledger, holder: str, job_id: str, unit: int, *delivery: int, hosts: bool = True
) -> None:
    try:
        claim = ledger.claim(job_id, unit, holder, *delivery)
    except (StoreUnavailable, StoreFull):
        return  # still on offer, so the reaper will send it again
    if claim is None:
        return
    next_look = time.monotonic() + LONG_PART_SECONDS if hosts else math.inf

    def host_light_jobs() -> None:
        """A part cannot be split in time, so a long one pauses for light jobs that are waiting."""
        nonlocal next_look
        if time.monotonic() > next_look:
            offer = None
            with suppress(StoreUnavailable):
                offer = ledger.light_offer()
            if offer:
                work(ledger, holder, *offer, hosts=False)
            else:
                next_look = time.monotonic() + LOOK_SECONDS

    with suppress(Unwanted), leased(ledger, claim, host_light_jobs):
        try:
            _perform(ledger, claim)
        except Unwanted:
            raise
        except DriftwellError as error:
            _persist(partial(ledger.fail, claim, error))
        except Exception as error:
            log.exception("job=%s part=%s raised", job_id, unit)
            detail = f"Driftwell hit a bug ({type(error).__name__}). The worker's log has more."
            _persist(partial(ledger.fail, claim, InternalError(detail)))


@lru_cache(maxsize=4)
def _prepared(name: bytes, request: bytes) -> AnyAnalysis:
    # The limits were met where the job was accepted; this worker's own may differ.
    return prepare(name.decode(), json.loads(request), UNLIMITED)


def _perform(ledger: Ledger, claim: Claim) -> None:
    analysis = _prepared(claim.analysis, claim.request)
    if claim.outdated:
        _persist(partial(ledger.restart, claim, analysis))
        return
    if claim.unit == MERGE:
        stored = _persist(partial(ledger.partials, claim))
        if stored is None:
            return
        total = reduce(analysis.merge, map(unpack_partial, stored))
        complete = claim.ready == analysis.cost.parts
    else:
        total = analysis.run_part(claim.unit)
        complete = analysis.cost.parts == 1
    if complete:
        _persist(partial(ledger.succeed, claim, pack_result(analysis.result(total))))
    else:
        _persist(partial(ledger.commit, claim, pack_partial(total)))


def _persist(action: Callable[[], Any]) -> Any:
    """Waits out a store that is away or full, rather than throw finished work away."""
    tries = itertools.count()
    while True:
        try:
            return action()
        except (StoreUnavailable, StoreFull) as error:
            if next(tries) % 60 == 0:
                log.warning("Finished work is waiting for the store: %s", error.code)
            time.sleep(0.5)
            checkpoint()
