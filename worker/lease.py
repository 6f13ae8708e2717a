"""Keeps a claim alive while its work runs, and stops the work when it is no longer wanted."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from driftwell.progress import observed_by
from worker.errors import StoreFull, StoreUnavailable
from worker.ledger import MERGE, Claim, Ledger

RENEW_SECONDS = 0.25  # also how soon a cancel is seen


class Unwanted(Exception):
    """The job was cancelled or deleted, or another worker did this part first."""


@contextmanager
def leased(ledger: Ledger, claim: Claim, meanwhile: Callable[[], None]) -> Iterator[None]:
    """Renews from a thread, so that a long call into SciPy does not lose the lease.

    `meanwhile` is called at each of the work's checkpoints.
    """
    over, unwanted = threading.Event(), threading.Event()
    done = 0.0

    def renew() -> None:
        while not over.wait(RENEW_SECONDS):
            with suppress(StoreUnavailable, StoreFull):
                if not ledger.renew(claim, 0 if claim.unit == MERGE else done):
                    unwanted.set()

    def observe(fraction: float | None) -> None:
        nonlocal done
        if fraction is not None:
            done = float(fraction)
        if unwanted.is_set():
            raise Unwanted
        meanwhile()

    threading.Thread(target=renew, daemon=True).start()
    try:
        with observed_by(observe):
            yield
    finally:
        over.set()
