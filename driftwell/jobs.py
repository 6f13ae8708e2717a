"""A job as the service reports it and the client reads it."""

from datetime import datetime
from typing import Any, Literal

from pydantic import Field

from driftwell.schema import Output

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]


class Fault(Output):
    pointer: str = Field(description="Where in the request, as a JSON pointer.")
    detail: str = Field(description="What is wrong, and the remedy.")


class Problem(Output):
    """An error, in the form of RFC 9457."""

    type: str = Field(description="A stable name for programs to test.")
    title: str = Field(description="The kind of error, in words.")
    status: int = Field(description="The HTTP status that goes with it.")
    detail: str = Field(description="What is wrong, and the remedy.")
    errors: list[Fault] = Field(description="Each field at fault.")


class Links(Output):
    self: str
    result: str
    summary: str
    csv: str
    png: str
    svg: str
    events: str
    cancel: str


class Job(Output):
    id: str = Field(description="A UUID.")
    analysis: str = Field(description="The analysis's name.")
    status: Status = Field(description="The last three are final.")
    progress: float = Field(description="From 0 to 1.")
    created: datetime = Field(description="When the job was accepted.")
    started: datetime | None = Field(description="When a worker took it up.")
    finished: datetime | None = Field(description="When it ended.")
    version: str = Field(description="The Driftwell release that runs it.")
    error: Problem | None = Field(description="Why it failed.")
    links: Links = Field(description="Paths of the job's routes.")
    request: dict[str, Any] = Field(
        description="With every default and the seed filled in. It gives the same result again."
    )

    @property
    def ended(self) -> bool:
        return self.status not in ("queued", "running")

    @staticmethod
    def links_of(job_id: str) -> Links:
        path = f"/v1/jobs/{job_id}"
        return Links(
            self=path,
            result=f"{path}/result",
            summary=f"{path}/summary",
            csv=f"{path}/result.csv",
            png=f"{path}/plot.png",
            svg=f"{path}/plot.svg",
            events=f"{path}/events",
            cancel=f"{path}/cancel",
        )


class JobPage(Output):
    jobs: list[Job] = Field(description="Newest first.")
    next: str | None = Field(description="The `cursor` of the next page; null on the last.")
