"""Any analysis over a crossed grid of parameters, as one job."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from driftwell.analyses.base import (
    Analysis,
    CircuitChoice,
    Cost,
    Headline,
    Notice,
    Partial,
    Request,
    Result,
    Table,
    tidy,
)
from driftwell.errors import DriftwellError, InvalidRequest, RunFailed, require_known, suggestion
from driftwell.jobs import Problem
from driftwell.limits import UNLIMITED
from driftwell.schema import Items, Named, Number, Numbers, Output, Unchecked
from driftwell.simulation.ensemble import WORK_PER_PART, share_of

MOST_AXES = 4
WORK_PER_POINT, NUMBERS_PER_HEADLINE = 1e6, 50
# The limits are judged at the base request; a swept `dt` could make one point far dearer.
DEAREST_POINT = 100


def _few_axes(grid: Any) -> Any:
    if isinstance(grid, dict | list) and not 0 < len(grid) <= MOST_AXES:
        raise ValueError(f"Give 1 to {MOST_AXES} parameters, each with its values")
    return grid


class SweepRequest(Request):
    analysis: str = Field(description="The analysis to run at each point.")
    request: Unchecked = Field(default={}, description="Its request. All runs share the seed.")
    grid: Annotated[Named[Numbers[Number]], BeforeValidator(_few_axes)] = Field(
        description="Values for each swept parameter. They are crossed, in order of name."
    )
    results: bool = Field(default=True, description="False returns headline numbers alone.")
    plot: Items[str] = Field(default=[], description="Headline numbers to draw; else the first.")
    circuit: CircuitChoice | None = Field(default=None, description="Moves into `request`.")
    parameters: Named[Number | None] = Field(default={}, description="Move into `request`.")


class Run(Output):
    parameters: dict[str, float] = Field(description="This point of the grid.")
    result: dict[str, Any] | None = Field(description="Null if it failed, or without `results`.")
    error: Problem | None = Field(description="Why it failed.")
    warnings: list[str] = Field(description="The codes of its warnings.")


class SweepResult(Result):
    analysis: str = Field(description="What was run.")
    grid: dict[str, list[float]] = Field(description="The values of each parameter.")
    runs: list[Run] = Field(description="The last parameter by name changes fastest.")
    headlines: dict[str, list[float | None]] = Field(description="Each headline number, by run.")
    plotted: list[str] = Field(description="The headline numbers that the figure shows.")

    def table(self) -> Table:
        rows = [
            (
                *(run.parameters[name] for name in self.grid),
                *(values[index] for values in self.headlines.values()),
                " ".join(run.warnings) or None,
                run.error.detail if run.error else None,
            )
            for index, run in enumerate(self.runs)
        ]
        return tidy([*self.grid, *self.headlines, "warnings", "error"], rows)

    def headline(self) -> Headline:
        return {"runs": len(self.runs), "failed": sum(run.error is not None for run in self.runs)}


class Sweep(Analysis[SweepRequest, SweepResult]):
    """Runs any other analysis over a grid of parameters, to show where an effect holds."""

    name = "sweep"
    example = {
        "analysis": "dose-response",
        "grid": {"epsilon1": {"start": -4, "stop": -1, "count": 4}, "r_m": [0.05, 0.1, 0.2]},
    }
    request_model = SweepRequest
    result_model = SweepResult
    less_work = "Use a coarser `grid`, or a lighter `request`"
    less_output = "Set `results` to false for headline numbers alone, use a coarser `grid`"

    def plan(self) -> Cost:
        from driftwell.analyses.registry import ANALYSES  # which imports this module

        request = self.request
        require_known(request.analysis, set(ANALYSES) - {self.name}, "analysis", "/analysis")
        self.kind, inner = ANALYSES[request.analysis], dict(request.request)
        moved = request.model_dump(include={"circuit", "parameters"})
        if moved["circuit"] is not None:
            inner["circuit"] = moved["circuit"]
        if moved["parameters"] and isinstance(given := inner.get("parameters") or {}, dict):
            inner["parameters"] = given | moved["parameters"]
        try:
            base = self.kind.prepare(inner, self.limits)
        except InvalidRequest as error:
            raise error.under("/request") from None
        request.request, request.circuit, request.parameters = base.request.model_dump(), None, {}
        for name in request.grid:
            require_known(name, base.request.parameters, "parameter", f"/grid/{name}")

        self.each = base.cost
        self.shape = [len(values) for values in request.grid.values()]
        # A heavy point is cut into slices, so that a sweep shares the workers like any job.
        self.slices = base.cost.parts if base.cost.work > WORK_PER_PART else 1
        points = math.prod(self.shape)
        numbers = NUMBERS_PER_HEADLINE + request.results * base.cost.numbers
        return Cost(
            points * self.slices, points * (base.cost.work + WORK_PER_POINT), points * numbers
        )

    def _parameters(self, point: int) -> dict[str, float]:
        places = np.unravel_index(point, self.shape)
        return {
            name: values[i]
            for (name, values), i in zip(self.request.grid.items(), places, strict=True)
        }

    def _at(self, point: int, step: Callable[[Analysis[Any, Any]], Partial]) -> Partial:
        """A step's outcome at one point, or the error that keeps only that point from ending."""
        inner = self.request.request
        inner = inner | {"parameters": inner["parameters"] | self._parameters(point)}
        try:
            analysis = self.kind.prepare(inner, UNLIMITED)
            if analysis.cost.work > DEAREST_POINT * self.each.work:
                raise RunFailed(
                    "This point is far more work than `request`. Start from its values."
                )
            return step(analysis)
        except DriftwellError as error:
            return {"error": error.problem()}
        except (ArithmeticError, ValueError) as error:
            return {"error": RunFailed(f"The numerics broke down at this point: {error}").problem()}

    def _ended(self, analysis: Analysis[Any, Any], pieces: list[Partial]) -> Partial:
        result = analysis.result(reduce(analysis.merge, pieces))
        return {
            "result": result.model_dump() if self.request.results else None,
            "headline": result.headline(),
            "warnings": [warning.code for warning in result.warnings],
        }

    def run_part(self, index: int) -> Partial:
        point, cut = divmod(index, self.slices)

        def run_slice(analysis: Analysis[Any, Any]) -> Partial:
            own = share_of(analysis.cost.parts, self.slices, cut)
            pieces = [analysis.run_part(part) for part in own]
            return self._ended(analysis, pieces) if self.slices == 1 else {"pieces": pieces}

        return [self._at(point, run_slice) | {"cut": cut}]

    def merge(self, total: Partial, partial: Partial) -> Partial:
        """The total has an entry for each point so far; the last may still hold pieces."""
        (entry,) = partial
        if entry["cut"] == 0:
            total.append(entry)
        elif "error" not in total[-1]:
            pieces = total[-1]["pieces"] + entry.get("pieces", [])

            def fold(analysis: Analysis[Any, Any]) -> Partial:
                if entry["cut"] == self.slices - 1:
                    return self._ended(analysis, pieces)
                return {"pieces": [reduce(analysis.merge, pieces)] if pieces else []}

            total[-1] = entry if "error" in entry else self._at(len(total) - 1, fold)
        return total

    def finish(self, total: Partial) -> SweepResult:
        runs = [
            Run(
                parameters=self._parameters(point),
                result=entry.get("result"),
                error=entry.get("error"),
                warnings=entry.get("warnings", []),
            )
            for point, entry in enumerate(total)
        ]
        found = [entry.get("headline", {}) for entry in total]
        names = dict.fromkeys(name for headline in found for name in headline)
        headlines = {name: [headline.get(name) for headline in found] for name in names}
        defined = [name for name, values in headlines.items() if set(values) != {None}]
        warnings = _summary(runs)
        for name in [name for name in self.request.plot if name not in names]:
            message = (
                f"There is no headline number '{name[:100]}' to plot. {suggestion(name, names)}"
            )
            warnings.append(Notice(code="unknown_headline", message=message))
        return SweepResult(
            analysis=self.request.analysis,
            grid=self.request.grid,
            runs=runs,
            headlines=headlines,
            plotted=[name for name in self.request.plot if name in names] or defined[:4],
            warnings=warnings,
        )


def _summary(runs: list[Run]) -> list[Notice]:
    notices = []
    if errors := [run.error for run in runs if run.error]:
        message = f"{len(errors)} of {len(runs)} runs failed. The first: {errors[0].detail}"
        notices.append(Notice(code="failed_runs", message=message))
    for code in sorted({code for run in runs for code in run.warnings}):
        count = sum(code in run.warnings for run in runs)
        message = f"{count} of {len(runs)} runs warn of `{code}`. Such a run's result says why."
        notices.append(Notice(code=code, message=message))
    return notices
