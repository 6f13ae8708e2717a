"""What can go wrong with a job or its store, as opposed to with a request."""

from driftwell.errors import DriftwellError


class StartupError(DriftwellError):
    """Stops a command, with one line."""

    code = "cannot-start"


class JobNotFound(DriftwellError):
    status, code = 404, "job-not-found"

    def __init__(self) -> None:
        super().__init__("There is no such job. Check its id against GET /v1/jobs.")


class KeyReused(DriftwellError):
    code = "idempotency-key-reused"


class QueueFull(DriftwellError):
    status, code = 429, "queue-full"


class StoreFull(DriftwellError):
    status, code = 507, "store-full"


class StoreUnavailable(DriftwellError):
    status, code = 503, "store-unavailable"

    def __init__(self) -> None:
        super().__init__("The job store (Redis) does not answer. Try again in a few seconds.")


class PartCrashed(DriftwellError):
    status, code = 500, "part-crashed"


class InternalError(DriftwellError):
    status, code = 500, "internal-error"


class BodyTooLarge(DriftwellError):
    status, code = 413, "body-too-large"


def check_body_size(size: int, limit: int) -> None:
    if size > limit:
        raise BodyTooLarge(
            f"The request is larger than the limit max_body_bytes, {limit}. "
            "Send less, or raise DRIFTWELL_MAX_BODY_BYTES."
        )
