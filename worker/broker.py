"""Celery's configuration, and the messages that point workers at the ledger."""

import logging
from collections.abc import Iterable
from typing import Any

from celery import Celery
from kombu.exceptions import OperationalError
from redis import RedisError

from worker.settings import Settings
from worker.store import TIMEOUTS

SUBMIT_TASK, WORK_TASK = "driftwell.submit", "driftwell.work"
# The Redis lists behind Celery's default queue, at the priorities in use (0, 3 and 6).
QUEUES = "celery", "celery\x06\x163", "celery\x06\x166"

log = logging.getLogger("driftwell")


class Broker:
    def __init__(self, settings: Settings) -> None:
        self.app = Celery("driftwell", set_as_current=False)
        self.app.conf.update(
            broker_url=settings.broker_url,
            broker_transport_options={"max_retries": 0, "visibility_timeout": 60, **TIMEOUTS},
            # Celery's pauses between tries grow to 30 s. A worker that gives up early is
            # started again by its supervisor, and then asks twice a second.
            broker_connection_max_retries=2,
            task_publish_retry=False,
            task_serializer="json",
            accept_content=["json"],
            task_ignore_result=True,
            task_acks_late=True,
            # A message stays in the queue until a process is free for it. A prefetch limit would
            # do that too, but an acknowledgement that fails uses up one of its places for good.
            worker_disable_prefetch=True,
            worker_prefetch_multiplier=0,
            worker_enable_prefetch_count_reduction=False,
            worker_cancel_long_running_tasks_on_connection_loss=False,
            worker_enable_remote_control=False,
            worker_lost_wait=1,
        )

    def publish(self, offers: Iterable[Any]) -> None:
        """A failure loses nothing: the ledger has the offers, and the reaper repeats them."""
        try:
            for job_id, unit, priority, offered in offers:
                message = job_id.decode(), unit, priority, offered
                self.app.send_task(WORK_TASK, message, priority=priority)
        except (OperationalError, RedisError, OSError):
            log.warning("job=%s could not be queued now; the reaper will do it", job_id.decode())
