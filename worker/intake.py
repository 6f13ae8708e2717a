"""The task `driftwell.submit`: a job that comes straight from the queue."""

import json
import logging
import uuid
from typing import Any

from driftwell.analyses.registry import prepare
from driftwell.errors import DriftwellError, InvalidRequest, printable, require_known
from driftwell.strict_json import plain
from worker.errors import StoreUnavailable, check_body_size
from worker.jobs import Jobs

ARGUMENTS = "analysis", "request", "job_id"
KEPT_IF_REFUSED = 10_000  # bytes of request; refusals are stored even when the store is full

log = logging.getLogger("driftwell")


def submit(jobs: Jobs, arguments: dict[str, Any]) -> None:
    """Repeating it is harmless: the first message with an id decides what the job is."""
    try:
        job_id = str(uuid.UUID(str(arguments.get("job_id"))))
    except ValueError:
        log.error("A driftwell.submit message was dropped: give it a UUID as `job_id`.")
        return
    settings, name, text = jobs.store.settings, arguments.get("analysis"), "{}"
    try:
        for argument in arguments:
            require_known(argument, ARGUMENTS, "argument", "")
        if not isinstance(name, str):
            raise InvalidRequest("/analysis", "Give the analysis's name as text.")
        request = plain(arguments.get("request", {}), settings)
        encoded = json.dumps(request, separators=(",", ":"))
        check_body_size(len(encoded), settings.max_body_bytes)
        text = encoded if isinstance(request, dict) and len(encoded) < KEPT_IF_REFUSED else text
        jobs.submit(job_id, prepare(name, request, settings))
    except StoreUnavailable:
        raise
    except DriftwellError as error:
        jobs.refuse(
            job_id, printable(name, 100) if name and isinstance(name, str) else "?", text, error
        )
