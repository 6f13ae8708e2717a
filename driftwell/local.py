"""Runs an analysis in this process, through the same parts as the service."""

from collections.abc import Callable, Mapping
from typing import Any

from driftwell.analyses.base import Result
from driftwell.analyses.registry import AnyAnalysis, prepare
from driftwell.limits import Limits
from driftwell.progress import observed_by


def run(
    analysis: str, request: Mapping[str, Any] | None = None, *, limits: Limits | None = None
) -> dict[str, Any]:
    """The result of one analysis, equal to the JSON that the service returns.

    Raises `InvalidRequest` before any work, or `RunFailed` if the computation has no answer.
    """
    prepared = prepare(analysis, {} if request is None else request, limits or Limits())
    return execute(prepared).model_dump()


def execute(analysis: AnyAnalysis, report: Callable[[float], None] = lambda _: None) -> Result:
    parts, total = analysis.cost.parts, None
    index = 0

    def observe(fraction: float | None) -> None:
        report((index + (fraction or 0)) / parts)

    for index in range(parts):
        with observed_by(observe):
            partial = analysis.run_part(index)
        total = analysis.merge(total, partial) if index else partial
        observe(1)
    result: Result = analysis.result(total)
    return result
