"""A bare Celery app with a task that does nothing, and Redis as its result backend."""

import os

from celery import Celery

app = Celery(broker=os.environ["NOOP_REDIS"], backend=os.environ["NOOP_REDIS"])
app.conf.task_default_queue = "noop"


@app.task(name="noop")
def noop() -> None:
    pass
