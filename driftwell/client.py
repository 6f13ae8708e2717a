"""A client for a running service.

with Client("http://127.0.0.1:8000") as client:
    result = client.run("flip-ratio", {"cells": 5000})
"""

import os
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, Self
from urllib.parse import quote

import httpx

from driftwell.analyses.base import Result
from driftwell.analyses.registry import ANALYSES
from driftwell.errors import DriftwellError, InvalidRequest, LimitExceeded, RunFailed, require_known
from driftwell.jobs import Job, JobPage, Problem, Status
from driftwell.limits import UNLIMITED
from driftwell.progress import progress_bar
from driftwell.strict_json import plain
from driftwell.tables.files import table_text

__all__ = ["Client", "Job", "Result", "ServiceError", "load_table"]

_WORTH_RETRYING = {429, 502, 503, 504}
# A service that has never answered is more likely misnamed than restarting.
_FIRST_CONTACT_SECONDS = 2


class ServiceError(DriftwellError):
    """The service refused or could not be reached, or the job ended without a result.

    `status` is the HTTP status, or 0 if no answer came.
    """

    def __init__(self, detail: str, status: int = 0, code: str = "unreachable") -> None:
        super().__init__(detail)
        self.status, self.code = status, code


def load_table(path: str | os.PathLike[str], sheet: str | None = None) -> str:
    """A CSV or xlsx file, as the `table` of a `fit` request."""
    return table_text(Path(path).read_bytes(), sheet)


class Client:
    """`url` and `api_key` default to DRIFTWELL_URL and DRIFTWELL_API_KEY.

    A call that meets a busy or restarting service is repeated for up to `patience` seconds.
    """

    def __init__(
        self, url: str | None = None, *, api_key: str | None = None, patience: float = 60
    ) -> None:
        url = url or os.environ.get("DRIFTWELL_URL") or "http://127.0.0.1:8000"
        key = (api_key or os.environ.get("DRIFTWELL_API_KEY", "")).strip()
        if not (key.isascii() and key.isprintable()):
            raise ServiceError("The API key holds characters that no header can carry.")
        try:
            self._http = httpx.Client(
                base_url=url if "://" in url else f"http://{url}",
                headers={"Authorization": f"Bearer {key}"} if key else {},
                timeout=httpx.Timeout(120, connect=10),
            )
        except httpx.InvalidURL:
            raise ServiceError("Give the service's URL as http://host:port.") from None
        self._patience, self._answered = patience, False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def run(
        self, analysis: str, request: Mapping[str, Any] | None = None, *, progress: bool = True
    ) -> Result:
        """Submits, waits and returns the result. Ctrl-C cancels the job."""
        job = self.submit(analysis, request)
        try:
            return self.wait(job, progress=progress)
        except KeyboardInterrupt:
            with suppress(DriftwellError):
                self.cancel(job)
            raise

    def submit(
        self,
        analysis: str,
        request: Mapping[str, Any] | None = None,
        *,
        idempotency_key: str | None = None,
    ) -> Job:
        """Makes one job, however often the call has to be repeated."""
        response = self._call(
            "POST",
            f"/v1/analyses/{quote(analysis, safe='')}",
            json=plain({} if request is None else request, UNLIMITED),
            headers={"Idempotency-Key": idempotency_key or str(uuid.uuid4())},
        )
        return Job.model_validate_json(response.content)

    def wait(
        self, job: Job | str, *, progress: bool = True, timeout: float | None = None
    ) -> Result:
        """The job's result, or its error raised. A TimeoutError leaves the job running."""
        start = time.monotonic()
        with progress_bar(progress) as show:
            while True:
                answer = self._call("GET", _path(job), params={"wait": 0.5}).json()
                job = Job.model_validate(answer)
                show(job.progress)
                if job.ended:
                    break
                if timeout is not None and time.monotonic() - start > timeout:
                    raise TimeoutError(f"Job {job.id} is still {job.status}.")
        if job.status != "succeeded":
            raise (
                _exception(job.error)
                if job.error
                else ServiceError("The job was cancelled.", 409, "cancelled")
            )
        require_known(job.analysis, ANALYSES, "analysis", "/analysis")
        result: Result = ANALYSES[job.analysis].result_model.model_validate(answer["result"])
        return result

    def job(self, job: Job | str) -> Job:
        """As it stands now."""
        return Job.model_validate_json(self._call("GET", _path(job)).content)

    def jobs(self, *, status: Status | None = None, analysis: str | None = None) -> Iterator[Job]:
        """Newest first, fetched page by page."""
        query = {name: text for name, text in [("status", status), ("analysis", analysis)] if text}
        while True:
            page = JobPage.model_validate_json(self._call("GET", "/v1/jobs", params=query).content)
            yield from page.jobs
            if page.next is None:
                return
            query["cursor"] = page.next

    def plot(self, job: Job | str, file_format: Literal["png", "svg"] = "png") -> bytes:
        return self._call("GET", f"{_path(job)}/plot.{file_format}").content

    def cancel(self, job: Job | str) -> Job:
        return Job.model_validate_json(self._call("POST", f"{_path(job)}/cancel").content)

    def delete(self, job: Job | str) -> None:
        self._call("DELETE", _path(job))

    def _call(self, method: str, path: str, **options: Any) -> httpx.Response:
        start, pause, repeated = time.monotonic(), 0.1, False
        while True:
            try:
                response = self._http.request(method, path, **options)
            except httpx.TransportError as error:
                place = self._http.base_url.netloc.decode()
                failure: DriftwellError = ServiceError(
                    f"No answer from {place}: {error}. Is it running?"
                )
                self._answered |= not isinstance(
                    error, httpx.ConnectError | httpx.UnsupportedProtocol
                )
            else:
                self._answered = True
                # An earlier try, whose answer was lost, may have done the deleting.
                if response.is_success or (
                    repeated and (method, response.status_code) == ("DELETE", 404)
                ):
                    return response
                failure = _refusal(response)
                if response.status_code not in _WORTH_RETRYING:
                    raise failure
            patience = (
                self._patience if self._answered else min(self._patience, _FIRST_CONTACT_SECONDS)
            )
            if time.monotonic() + pause > start + patience:
                raise failure
            time.sleep(pause)
            pause, repeated = min(2 * pause, 5), True


def _path(job: Job | str) -> str:
    return f"/v1/jobs/{quote(job.id if isinstance(job, Job) else str(job), safe='')}"


def _refusal(response: httpx.Response) -> DriftwellError:
    try:
        return _exception(Problem.model_validate_json(response.content))
    except ValueError:  # a proxy's page, or no Driftwell at all
        detail = (
            f"The answer was {response.status_code} {response.reason_phrase}, and not Driftwell's."
        )
        return ServiceError(detail, response.status_code, "unexpected-answer")


def _exception(problem: Problem) -> DriftwellError:
    """The same kinds as `driftwell.run` raises, with the service's own words."""
    code = problem.type.rpartition(":")[2]
    if problem.errors:
        first, *more = [(fault.pointer, fault.detail) for fault in problem.errors]
        return (LimitExceeded if code == LimitExceeded.code else InvalidRequest)(*first, *more)
    if code == RunFailed.code:
        return RunFailed(problem.detail)
    return ServiceError(problem.detail, problem.status, code)
