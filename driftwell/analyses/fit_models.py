"""The request and the result of `fit`."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field

from driftwell.analyses.base import Headline, Result, Table
from driftwell.analyses.two_stimulus import ProtocolRequest
from driftwell.schema import Items, Model, Name, Output, PositiveCount, Unchecked, either

if TYPE_CHECKING:
    Rows = str | list[Any]
else:
    Rows = either(list[Any], str, str)


class Columns(Model):
    """The header of each role's column, where it is not obvious."""

    dose: str | None = Field(default=None, description="The test dose, in any unit.")
    response: str | None = Field(default=None, description="What was measured.")
    priming_strength: str | None = Field(default=None, description="In the unit of the doses.")
    priming_duration: str | None = Field(default=None, description="In the model's unit of time.")
    gap: str | None = Field(default=None, description="The rest between the stimuli, likewise.")


class FitRequest(ProtocolRequest):
    table: Rows = Field(description="CSV text, or a list of rows.")
    columns: Columns = Field(default_factory=Columns, description="Headers by role.")
    where: Unchecked = Field(default={}, description="Keeps the rows with these values, by header.")
    decimal: Literal[".", ","] | None = Field(
        default=None, description="The table's decimal mark; worked out when null."
    )
    free: Annotated[Items[Name], Field(min_length=1, max_length=30)] = Field(
        description="The parameters to estimate: the circuit's own, `scale` and `offset`."
    )
    starts: Annotated[PositiveCount, Field(le=1000)] = Field(
        default=6, description="Searches, the first from `parameters` and the rest scattered."
    )


class Estimate(Output):
    value: float = Field(description="The least-squares estimate.")
    se: float | None = Field(description="Its standard error; null if the data cannot tell.")
    interval: list[float] | None = Field(description="95%, [low, high]; null if it has no end.")


class FittedCurve(Output):
    priming_strength: float = Field(description="0 for unprimed cells.")
    priming_duration: float = Field(description="How long priming lasted.")
    gap: float = Field(description="The rest before the test.")
    doses: list[float] = Field(description="Across the table's range.")
    response: list[float] = Field(description="The fitted model at each.")


class FittedRows(Output):
    row: list[int] = Field(description="Each row's number in the table, counting from 1.")
    curve: list[int] = Field(description="The index of its curve.")
    dose: list[float] = Field(description="As read.")
    response: list[float] = Field(description="As read.")
    fitted: list[float] = Field(description="The model's value.")


class FitResult(Result):
    estimates: dict[str, Estimate] = Field(description="For each parameter in `free`.")
    ec50: float | None = Field(description="The dose at half occupancy, in unprimed cells.")
    ec50_interval: list[float] | None = Field(description="95%, [low, high].")
    rss: float = Field(description="The residual sum of squares.")
    columns: dict[str, str] = Field(description="The header that was read for each role.")
    curves: list[FittedCurve] = Field(description="One for each priming history.")
    rows: FittedRows = Field(description="The rows that were fitted.")
    residuals: list[float] = Field(description="Measured minus fitted, for each of those.")

    def table(self) -> Table:
        rows = self.rows.model_dump()
        curves = [self.curves[index] for index in rows.pop("curve")]
        roles = ("priming_strength", "priming_duration", "gap")
        history = {role: [getattr(curve, role) for curve in curves] for role in roles}
        return {"row": rows.pop("row"), **history, **rows, "residual": self.residuals}

    def headline(self) -> Headline:
        numbers = {f"{name}.estimate": found.value for name, found in self.estimates.items()}
        errors = {f"{name}.se": found.se for name, found in self.estimates.items()}
        return {"rss": self.rss, "ec50": self.ec50, **numbers, **errors}
