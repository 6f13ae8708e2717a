"""One Celery worker with its pool, as `driftwell serve` and `driftwell worker` start it."""

import gc
import os
import sys
import time
import warnings
from contextlib import suppress
from typing import Any

from celery import bootsteps, signals
from celery.exceptions import SecurityWarning

from driftwell.analyses.registry import ANALYSES
from driftwell.landscapes import stationary
from driftwell.simulation.fixed_step import warm_up
from worker import intake, roster
from worker.broker import SUBMIT_TASK, WORK_TASK, Broker
from worker.errors import StoreFull, StoreUnavailable
from worker.jobs import Jobs
from worker.ledger import Ledger
from worker.logs import configure_logging
from worker.settings import Settings
from worker.store import Store
from worker.tether import end_with_supervisor
from worker.work import work


def register_tasks(store: Store, broker: Broker, name: str) -> None:
    jobs, ledger = Jobs(store, broker), Ledger(store, broker)

    def submit_task(*positional: Any, **named: Any) -> None:
        intake.submit(jobs, dict(zip(intake.ARGUMENTS, positional, strict=False)) | named)

    def work_task(job_id: str, unit: int, *delivery: int) -> None:
        work(ledger, f"{name}/{os.getpid()}", job_id, unit, *delivery)

    def upkeep() -> None:
        with suppress(StoreUnavailable, StoreFull):
            ledger.reap()
            roster.announce(store, name)

    class Upkeep(bootsteps.StartStopStep):  # type: ignore[misc]
        """Runs in the consumer's own loop, so a worker that stops taking work falls silent too."""

        requires = ("celery.worker.consumer.tasks:Tasks",)
        timer: Any = None

        def start(self, consumer: Any) -> None:
            upkeep()
            interval = min(1, store.settings.lease_seconds / 4)
            self.timer = consumer.timer.call_repeatedly(interval, upkeep)

        def stop(self, consumer: Any) -> None:
            if self.timer:
                self.timer.cancel()

    broker.app.task(name=SUBMIT_TASK)(submit_task)
    broker.app.task(name=WORK_TASK)(work_task)
    broker.app.steps["consumer"].add(Upkeep)


def wait_for(store: Store) -> None:
    while True:
        with suppress(StoreUnavailable):
            return store.check_format()
        time.sleep(0.5)


def main(name: str) -> None:
    end_with_supervisor()
    settings = Settings()
    configure_logging(settings)
    signals.setup_logging.connect(lambda **_: None, weak=False)  # keeps Celery's own set-up away
    warnings.simplefilter("ignore", SecurityWarning)  # about root and pickle, which is off
    store, broker = Store(settings), Broker(settings)
    register_tasks(store, broker, name)

    # Done before the fork, so that every process of the pool starts warm and shares the memory.
    warm_up()
    stationary.warm_up()
    for analysis in ANALYSES.values():
        analysis.request_model.model_rebuild()
        analysis.result_model.model_rebuild()
    gc.freeze()

    wait_for(store)
    quiet = dict.fromkeys(["quiet", "without_gossip", "without_mingle", "without_heartbeat"], True)
    broker.app.Worker(
        hostname=name, concurrency=settings.workers, redirect_stdouts=False, **quiet
    ).start()


if __name__ == "__main__":
    main(sys.argv[1])
