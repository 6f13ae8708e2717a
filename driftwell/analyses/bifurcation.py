"""How fixed points move, appear and lose stability as one thing changes."""

from typing import Annotated, Any, Literal

from pydantic import Field

from driftwell.analyses import steady
from driftwell.analyses.base import Cost, Headline, Result, SinglePartAnalysis, Table, tidy
from driftwell.analyses.steady import Series, State, SteadyRequest
from driftwell.arrays import Array, by_name
from driftwell.equilibria.continuation import SEED_PLACES, Diagram, Family
from driftwell.equilibria.system import System
from driftwell.errors import InvalidRequest, require_known
from driftwell.schema import GridSize, Items, Name, Number, Output


class BifurcationRequest(SteadyRequest):
    vary: Annotated[Items[Name], Field(min_length=1)] = Field(
        description="A parameter, an input, or a list of promoters that are frozen together."
    )
    range: Annotated[list[Number], Field(min_length=2, max_length=2)] | None = Field(
        default=None, description="[low, high]. For promoters, [0, 1] when null."
    )
    resolution: Annotated[GridSize, Field(le=2001)] = Field(
        default=101, description="A branch has at least this many points across the range."
    )


class DiagramBranch(Output):
    stable: bool = Field(description="All along; a branch ends at each event.")
    at: list[float] = Field(description="The value of what is varied.")
    state: Series


class DiagramEvent(Output):
    kind: Literal["fold", "branch-point", "hopf"] = Field(
        description="Two branches meet and end; branches cross; or an oscillation is born."
    )
    at: float = Field(description="The value of what is varied.")
    state: State


class BifurcationResult(Result):
    vary: list[str] = Field(description="What was varied.")
    variables: list[str] = Field(description="The variables that were free to move.")
    branches: list[DiagramBranch] = Field(description="Every branch, stable or not.")
    events: list[DiagramEvent] = Field(description="In order of `at`.")

    def table(self) -> Table:
        rows: list[tuple[Any, ...]] = [
            ("stable" if branch.stable else "unstable", index, at, name, value)
            for index, branch in enumerate(self.branches)
            for name in self.variables
            for at, value in zip(branch.at, branch.state[name], strict=True)
        ]
        rows += [
            (e.kind, None, e.at, name, e.state[name])
            for e in self.events
            for name in self.variables
        ]
        return tidy(["kind", "branch", "at", "variable", "value"], rows)

    def headline(self) -> Headline:
        numbers: Headline = {}
        for event in self.events:
            earlier = sum(name.startswith(event.kind) for name in numbers)
            numbers[f"{event.kind}.{earlier + 1}"] = event.at
        return numbers | {"events": len(self.events)}


class Bifurcation(SinglePartAnalysis[BifurcationRequest, BifurcationResult]):
    """Follows every fixed point along a parameter, an input or frozen methylation."""

    name = "bifurcation"
    example = {"circuit": "fate-toggle", "vary": ["m_x", "m_y"], "range": [0, 1]}
    request_model = BifurcationRequest
    result_model = BifurcationResult
    less_work = "Use a smaller circuit"

    def plan(self) -> Cost:
        request, circuit = self.request, self.circuit
        self.field = self._what_varies()
        if request.range is None and self.field != "methylation":
            raise InvalidRequest("/range", "Say how far to vary it, as [low, high].")
        low, high = request.range = request.range or [0.0, 1.0]
        if not high - low > 1e-6 * max(abs(low), abs(high)):
            raise InvalidRequest("/range", "Give [low, high], with high clearly above low.")
        if self.field != "parameters" and (low < 0 or (self.field == "methylation" and high > 1)):
            raise InvalidRequest("/range", "A level is at least 0, and methylation at most 1.")
        self.family = Family(self._at, low, high)
        try:
            self.names, other = (self._at(end)[0].names for end in (low, high))
        except InvalidRequest as error:
            if error.errors[0]["pointer"].startswith("/range"):
                raise InvalidRequest("/range", error.errors[0]["detail"]) from None
            raise
        if self.names != other:
            raise InvalidRequest("/range", "A promoter has no rates at one end. Start above 0.")
        self.require_shape(bool(self.names), "a gene, or a promoter that is not frozen")
        work = steady.search_work(circuit, 20 * request.resolution, len(SEED_PLACES))
        return Cost(1, work, 10 * request.resolution * (1 + len(circuit.variables)))

    def _what_varies(self) -> str:
        known = {
            "parameters": list(self.document.parameters),
            "inputs": list(self.circuit.inputs),
            "methylation": self.circuit.promoter_names,
        }
        for name in self.request.vary:
            everything = [name for names in known.values() for name in names]
            require_known(name, everything, "parameter, input or promoter", "/vary")
        fields = [field for field, names in known.items() if set(self.request.vary) <= set(names)]
        if len(fields) != 1 or (len(self.request.vary) > 1 and fields != ["methylation"]):
            raise InvalidRequest(
                "/vary",
                "Give one parameter, one input, or promoters, by names that mean one thing.",
            )
        return fields[0]

    def _at(self, value: float) -> tuple[System, Array]:
        request, varied = self.request, dict.fromkeys(self.request.vary, value)
        if self.field == "parameters":
            return request.held(self.circuit_with(("/range", varied)))
        changed = {self.field: (getattr(request, self.field) or {}) | varied}
        return request.model_copy(update=changed).held(self.circuit)

    def compute(self) -> BifurcationResult:
        diagram = Diagram(self.family, 1 / max(self.request.resolution - 1, 50))
        names = self.circuit.variables
        return BifurcationResult(
            vary=self.request.vary,
            variables=self.names,
            branches=[
                DiagramBranch(stable=b.stable, at=b.values.tolist(), state=by_name(names, b.states))
                for b in diagram.branches
            ],
            events=[
                DiagramEvent(kind=e.kind, at=e.point.value, state=by_name(names, e.point.state))
                for e in diagram.events
            ],
            warnings=steady.completeness_warnings(diagram.complete),
        )
