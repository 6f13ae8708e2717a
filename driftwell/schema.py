"""The building blocks of requests: strict about meaning, lenient about spelling."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails

from driftwell.errors import InvalidRequest, pointer_to, suggestion

T = TypeVar("T")
ModelT = TypeVar("ModelT", bound=BaseModel)

# Bounds on any number given, so that products of a few of them stay finite.
LARGEST = 1e30
SMALLEST = 1e-30
LONGEST_LIST = 10_000
MOST_FAULTS = 20


def _empty_list_as_object(value: Any) -> Any:
    return {} if isinstance(value, list) and not value else value


@dataclass
class _Unknown:
    """Takes the place of an unknown field's value, to carry the right names to the error."""

    known: Iterable[str]


class Model(BaseModel):
    """A part of a request."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _mark_unknown_fields(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return _empty_list_as_object(data)
        known = cls.model_fields
        return {key: value if key in known else _Unknown(known) for key, value in data.items()}


class Output(BaseModel):
    """A part of a result. Unknown fields pass, so an older client reads a newer service."""

    model_config = ConfigDict(allow_inf_nan=False, defer_build=True)


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _identifier(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", text):
        raise ValueError("Start a name with a letter, and use at most 64 letters, digits and _")
    return text


def _one_line(text: str) -> str:
    if not (0 < len(text) <= 100 and text.isprintable()):
        raise ValueError("Give 1 to 100 printable characters")
    return text


def _sorted_by_key(members: dict[str, T]) -> dict[str, T]:
    return dict(sorted(members.items()))


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [] if value == {} else [value]


def either(usual: Any, other: Any, is_other: Any) -> Any:
    """A union that picks its side first, so that errors speak of that side alone."""
    return Annotated[
        Annotated[usual, Tag("<usual>")] | Annotated[other, Tag("<other>")],
        Discriminator(lambda value: "<other>" if isinstance(value, is_other) else "<usual>"),
    ]


Whole = BeforeValidator(_whole)
Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
NonNegative = Annotated[float, Field(ge=0, le=LARGEST)]
Positive = Annotated[float, Field(ge=SMALLEST, le=LARGEST)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=0, le=10**9), Whole]
PositiveCount = Annotated[int, Field(ge=1, le=10**9), Whole]
GridSize = Annotated[int, Field(ge=2, le=10**9), Whole]
Seed = Annotated[int, Field(ge=0, lt=2**64), Whole]
Name = Annotated[str, AfterValidator(_identifier)]
Title = Annotated[str, AfterValidator(_one_line)]

_AS_OBJECT = BeforeValidator(_empty_list_as_object), AfterValidator(_sorted_by_key)
Named = Annotated[dict[Name, T], *_AS_OBJECT]
Titled = Annotated[dict[Title, T], *_AS_OBJECT]
Unchecked = Annotated[dict[str, Any], *_AS_OBJECT]
Items = Annotated[list[T], Field(max_length=LONGEST_LIST), BeforeValidator(_listed)]


class Span(Model):
    """Evenly spaced numbers, both ends included."""

    start: Number = Field(description="The first number.")
    stop: Number = Field(description="The last number.")
    count: Annotated[int, Field(ge=1, le=LONGEST_LIST), Whole] = Field(description="How many.")


def _spelled_out(value: Any) -> Any:
    if isinstance(value, dict):
        span = Span.model_validate(value)
        return np.linspace(span.start, span.stop, span.count).tolist()
    return _listed(value)


Numbers = Annotated[
    list[T],
    Field(min_length=1, max_length=LONGEST_LIST),
    BeforeValidator(_spelled_out, json_schema_input_type=list[float] | Span | float),
]


def parse(model: type[ModelT], data: Any) -> ModelT:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        first, *more = map(_fault, error.errors(include_url=False)[:MOST_FAULTS])
        raise InvalidRequest(*first, *more) from None


_REMEDIES = {
    "missing": "This field is required. Add it.",
    "int_type": "Give a whole number, without quotes.",
    "float_type": "Give a number, without quotes.",
    "bool_type": "Give true or false, without quotes.",
    "model_type": "Give an object: {...}.",
    "dict_type": "Give an object: {...}.",
}
_BOUNDS = {"ge": "at least", "le": "at most", "lt": "below"}


def _fault(error: ErrorDetails) -> tuple[str, str]:
    path = [key for key in error["loc"] if key not in ("<usual>", "<other>", "[key]")]
    given, context = error["input"], error.get("ctx", {})
    if isinstance(given, _Unknown):
        detail = f"Unknown field '{path[-1]}'. {suggestion(str(path[-1]), given.known)}"
    elif bound := next((name for name in _BOUNDS if name in context), None):
        wanted = "above 0" if context[bound] == SMALLEST and given <= 0 else None
        detail = f"Give a value {wanted or f'{_BOUNDS[bound]} {context[bound]:g}'}, not {given:g}."
    else:
        detail = _REMEDIES.get(error["type"], error["msg"].removeprefix("Value error, ") + ".")
    return pointer_to(*path), detail
