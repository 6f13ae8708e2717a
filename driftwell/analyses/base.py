"""What every analysis has in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Self, TypeVar

from pydantic import Field, ValidationError

from driftwell.arrays import as_arrays
from driftwell.circuits.catalogue import default_circuit, default_request, document_of
from driftwell.circuits.document import CircuitDocument
from driftwell.circuits.equations import Circuit
from driftwell.circuits.resolve import Overrides, check_size, resolve
from driftwell.errors import InvalidRequest, RunFailed
from driftwell.limits import Limits
from driftwell.schema import Model, Named, Number, Output, either, parse

if TYPE_CHECKING:
    import pandas

    CircuitChoice = str | CircuitDocument
else:
    CircuitChoice = either(CircuitDocument, str, str)

# What a part hands on: dicts, lists, numbers, text and arrays, since it crosses Redis.
Partial = Any
Table = dict[str, list[Any]]  # columns by header
Headline = dict[str, float | None]


def tidy(headers: list[str], rows: Iterable[Sequence[Any]]) -> Table:
    """A header that is also a variable's name gets a trailing dot, which no name has."""
    columns = list(zip(*rows, strict=True)) or [()] * len(headers)
    table: Table = {}
    for header, column in zip(headers, columns, strict=True):
        table[f"{header}." if header in table else header] = list(column)
    return table


class Request(Model):
    label: str = Field(default="", max_length=1000, description="A note of your own.")


class CircuitRequest(Request):
    circuit: CircuitChoice = Field(
        default=default_circuit(), description="A preset's name, or a circuit document."
    )
    parameters: Named[Number | None] = Field(
        default={}, description="Overrides the circuit's parameters by name."
    )


class Notice(Output):
    """Something to know before you trust the result."""

    code: str = Field(description="A stable name for programs to test.")
    message: str = Field(description="Why, and what to change.")


class Result(Output):
    warnings: list[Notice] = Field(description="Why a value is null or doubtful.")

    @abstractmethod
    def table(self) -> Table:
        """The main data with one observation a row, as in `result.csv`."""

    @abstractmethod
    def headline(self) -> Headline:
        """The few numbers that sum it up, the most telling first."""

    def to_numpy(self) -> dict[str, Any]:
        """The same fields, with arrays for lists of numbers and NaN for null among them."""
        return dict(as_arrays(self.model_dump()))

    def to_dataframe(self) -> "pandas.DataFrame":
        """`table()` as a DataFrame. It needs pandas, which Driftwell does not install."""
        import pandas

        return pandas.DataFrame(self.table())


@dataclass(frozen=True)
class Cost:
    parts: int
    work: float  # in cell-steps of the toggle
    numbers: float  # in the result


RequestT = TypeVar("RequestT", bound=Request)
CircuitRequestT = TypeVar("CircuitRequestT", bound=CircuitRequest)
ResultT = TypeVar("ResultT", bound=Result)


class Analysis(ABC, Generic[RequestT, ResultT]):
    """A checked request, ready to run. The class's docstring describes it to users.

    Its parts run anywhere and in any order. They are merged from first to last, then finished.
    """

    name: ClassVar[str]
    example: ClassVar[dict[str, Any]] = {}
    request_model: type[RequestT]
    result_model: type[ResultT]
    less_work: ClassVar[str] = "Lower `cells` or `t_end`, lengthen `dt`"
    less_output: ClassVar[str] = "Lower `resolution`"

    def __init__(self, request: RequestT, limits: Limits) -> None:
        self.request, self.limits = request, limits
        self.cost = self.plan()
        limits.enforce("max_result_numbers", self.cost.numbers, "numbers", self.less_output)
        limits.enforce("max_work", self.cost.work, "cell-steps", self.less_work)

    @classmethod
    def prepare(cls, data: Any, limits: Limits) -> Self:
        return cls(parse(cls.request_model, data), limits)

    @abstractmethod
    def plan(self) -> Cost:
        """Checks the request and fills in its defaults, with no real work or large allocation."""

    @abstractmethod
    def run_part(self, index: int) -> Partial: ...

    def merge(self, total: Partial, partial: Partial) -> Partial:
        """Adds the next part to all those before it. Unless overridden, partials are lists."""
        total.extend(partial)
        return total

    @abstractmethod
    def finish(self, total: Partial) -> ResultT: ...

    def result(self, total: Partial) -> ResultT:
        try:
            return self.finish(total)
        except ValidationError as error:
            if error.errors()[0]["type"] != "finite_number":
                raise
            raise RunFailed(
                "The result overflows floating point. Choose units that bring levels and rates "
                "nearer to 1."
            ) from None


class CircuitAnalysis(Analysis[CircuitRequestT, ResultT]):
    """An analysis of one circuit."""

    def __init__(self, request: CircuitRequestT, limits: Limits) -> None:
        self.request = request
        check_size(document_of(request.circuit), limits)
        self.document = self.extended(document_of(request.circuit))
        self.circuit = self.circuit_with()
        request.parameters = dict(sorted((self.document.parameters | request.parameters).items()))
        super().__init__(request, limits)

    @classmethod
    def prepare(cls, data: Any, limits: Limits) -> Self:
        if isinstance(data, dict) or data == []:
            given = dict(data)
            circuit = given.get("circuit", cls.request_model.model_fields["circuit"].default)
            data = cls.with_defaults(given, default_request(circuit, cls.name))
        return super().prepare(data, limits)

    @classmethod
    def with_defaults(cls, given: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
        """A preset's defaults fill the fields that are absent or null."""
        return given | {key: value for key, value in defaults.items() if given.get(key) is None}

    def extended(self, document: CircuitDocument) -> CircuitDocument:
        """For an analysis that brings parameters of its own."""
        return document

    def circuit_with(self, *layers: tuple[str, Overrides]) -> Circuit:
        return resolve(self.document, ("/parameters", self.request.parameters), *layers)

    def require_shape(self, fits: bool, needed: str) -> None:
        if not fits:
            circuit = self.circuit
            raise InvalidRequest(
                "/circuit",
                f"`{self.name}` needs {needed}. This circuit has {len(circuit.genes)} gene(s), "
                f"{len(circuit.promoters)} promoter(s) and {len(circuit.inputs)} input(s).",
            )


class SinglePartAnalysis(CircuitAnalysis[CircuitRequestT, ResultT]):
    """For work that does not divide."""

    @abstractmethod
    def compute(self) -> ResultT: ...

    def run_part(self, index: int) -> Partial:
        return None

    def finish(self, total: Partial) -> ResultT:
        return self.compute()
